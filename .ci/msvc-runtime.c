/* The least that a Rust program for the MSVC target needs of Microsoft's C runtime, which Debian does not have.
   The rest comes from the ucrtbase.dll of wine. .ci/cross builds this as msvcrt.lib. */
#include <windows.h>

#define SECTION(name) __attribute__((section(name), used))
typedef void (*Constructor)(void);

/* The linker sorts sections by what follows the dollar sign, so each pair brackets the program's own entries. */
SECTION(".CRT$XCA") static Constructor first_constructor = 0;
SECTION(".CRT$XCZ") static Constructor last_constructor = 0;
SECTION(".CRT$XLA") static PIMAGE_TLS_CALLBACK first_callback = 0;
SECTION(".CRT$XLZ") static PIMAGE_TLS_CALLBACK last_callback = 0;
SECTION(".tls") static char tls_start = 0;
SECTION(".tls$ZZZ") static char tls_end = 0;

ULONG _tls_index;
const IMAGE_TLS_DIRECTORY _tls_used = {
    (ULONG_PTR)&tls_start, (ULONG_PTR)&tls_end, (ULONG_PTR)&_tls_index, (ULONG_PTR)(&first_callback + 1), 0, 0,
};

int _fltused;
/* A panic's type descriptor points at this table, and nothing calls through it. */
void *type_info_vtable[1] __asm__("\"??_7type_info@@6B@\"");

/* Touches each page of a large stack frame in turn, so that the stack grows. The one in wine's ntdll does nothing.
   The frame's size is in rax, and every register is kept. */
__asm__(".text\n.globl __chkstk\n__chkstk:\n"
        "push %rcx; push %rax; lea 24(%rsp), %rcx\n"
        "1: cmp $4096, %rax; jb 2f\n"
        "sub $4096, %rcx; sub $4096, %rax; testb $0, (%rcx); jmp 1b\n"
        "2: sub %rax, %rcx; testb $0, (%rcx)\n"
        "pop %rax; pop %rcx; ret");

int rust_main(int count, char **arguments) __asm__("main");

int atexit(void (*function)(void)) {
    int _crt_atexit(void (*)(void));
    return _crt_atexit(function);
}

/* The loop walks from one object to another, which holds only while this file is not optimised. */
void mainCRTStartup(void) {
    for (Constructor *next = &first_constructor; next != &last_constructor; next++) {
        if (*next) (*next)();
    }
    exit(rust_main(0, 0));
}
