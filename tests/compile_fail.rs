//! What must not compile, and how the compiler says so. `TRYBUILD=overwrite` rewrites the expected messages.

#[rustversion::attr(not(stable(1.95)), ignore = "the messages are those of the oldest supported compiler")]
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu")), ignore = "one target is enough")]
#[test]
fn unsound_or_mistyped_uses_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/compile_fail/*.rs");
}
