//! What must not compile, and how the compiler says so. `TRYBUILD=overwrite` rewrites the expected messages.
#![cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]

#[rustversion::attr(not(stable(1.95)), ignore = "the messages are those of the oldest supported compiler")]
#[test]
fn unsound_or_mistyped_uses_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/compile_fail/*.rs");
}
