//! Functions of real libraries.

use patchling::prelude::*;
use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::net::TcpListener;
use std::{path::PathBuf, time::Duration};
use ureq::{RequestBuilder, typestate::WithoutBody};

#[tokio::test]
async fn tokio_read_to_string() {
    let read = patch!((tokio::fs::read_to_string as fn(&str) -> _)("app.toml"), Ok("port = 1".into()));
    assert_eq!(tokio::fs::read_to_string("app.toml").await.unwrap(), "port = 1");
    assert_eq!(tokio::fs::read_to_string("no/such").await.unwrap_err().kind(), ErrorKind::NotFound);
    drop(read);
    let _read = patch!(tokio::fs::read_to_string as fn(&str) -> _, async |path| Ok(path.to_uppercase()));
    assert_eq!(tokio::fs::read_to_string("app.toml").await.unwrap(), "APP.TOML");
}

#[tokio::test]
async fn tokio_read_to_string_through_a_pointer() {
    let read: fn(PathBuf) -> _ = tokio::fs::read_to_string;
    let _read = patch!(read, Ok("port = 2".into()));
    assert_eq!(tokio::fs::read_to_string(PathBuf::from("app.toml")).await.unwrap(), "port = 2");
    assert_called!((tokio::fs::read_to_string as fn(PathBuf) -> _)(path) if path.ends_with("app.toml"));
}

#[tokio::test]
async fn tokio_sleep_returns_a_named_future() {
    let _sleep = patch!(tokio::time::sleep, |_| tokio::time::sleep(Duration::ZERO));
    tokio::time::sleep(Duration::from_secs(30)).await;
    assert_called_once!(tokio::time::sleep(duration) if duration.as_secs() == 30);
}

/// A server on loopback that answers one request.
fn serve() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
        stream.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 4\r\n\r\nreal").unwrap();
    });
    url
}

#[test]
fn an_http_call_is_answered_by_the_patch_and_then_by_the_server() {
    let (url, agent) = (serve(), ureq::Agent::new_with_config(ureq::Agent::config_builder().proxy(None).build()));
    let fetch = || agent.get(&url).call().and_then(|mut response| response.body_mut().read_to_string());
    let fake = || Ok(ureq::http::Response::new(ureq::Body::builder().data("fake")));
    let _call = patch!(
        RequestBuilder::<WithoutBody>::call,
        sequence([Err(ureq::Error::StatusCode(503)), fake(), passthrough()])
    );
    assert!(matches!(fetch(), Err(ureq::Error::StatusCode(503))));
    assert_eq!([fetch().unwrap(), fetch().unwrap()], ["fake", "real"]);
}
