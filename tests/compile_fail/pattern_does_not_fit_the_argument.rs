use patchling::prelude::*;
use std::net::{SocketAddr, TcpStream};

fn count(_limit: u32) {}

fn main() {
    let address: SocketAddr = "127.0.0.1:1".parse().unwrap();
    assert_called!(TcpStream::connect(== address));
    assert_called!(count("3"));
}
