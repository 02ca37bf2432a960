//! A client over a real HTTP library. A sequence of errors tests its retries, with no server and no waiting.

use patchling::prelude::*;
use std::time::Duration;
use ureq::{Body, Error, RequestBuilder, http::Response, typestate::WithoutBody};

type Get = RequestBuilder<WithoutBody>;

/// Tries three times if the server or the network fails, waiting twice as long each time.
fn temperature(server: &str, city: &str) -> Result<String, Error> {
    let mut attempt = 0;
    loop {
        match ureq::get(format!("{server}/{city}")).config().proxy(None).build().call() {
            Ok(mut response) => return response.body_mut().read_to_string(),
            Err(Error::StatusCode(500..) | Error::ConnectionFailed) if attempt < 2 => {
                std::thread::sleep(Duration::from_secs(1 << attempt));
            }
            Err(error) => return Err(error),
        }
        attempt += 1;
    }
}

/// Nothing listens here.
const SERVER: &str = "http://127.0.0.1:1";

fn recovers_after_two_failures() {
    let mild = Response::new(Body::builder().data("18"));
    let _http = patch!(Get::call, sequence([Err(Error::ConnectionFailed), Err(Error::StatusCode(503)), Ok(mild)]));
    let _sleep = patch!(std::thread::sleep, ());

    assert_eq!(temperature(SERVER, "utrecht").unwrap(), "18");
    assert_eq!(history!(std::thread::sleep(pause) => pause.as_secs()), [1, 2]);
}

fn does_not_retry_an_unknown_city() {
    let _http =
        expect!(Get::call(request) if request.uri_ref().unwrap().path() == "/atlantis", Err(Error::StatusCode(404)));

    assert!(matches!(temperature(SERVER, "atlantis"), Err(Error::StatusCode(404))));
}

fn main() {
    recovers_after_two_failures();
    does_not_retry_an_unknown_city();
}
