//! Hands the source that the build script has written to the test that compiles it.
//!
//! A build script runs on the host, so the test needs no compiler and runs on every target.

include!(concat!(env!("OUT_DIR"), "/include_cases.rs"));
