//! Two values of one type answer a trait's method differently. A pattern on the receiver tells them apart.

use patchling::prelude::*;

trait Replica {
    fn read(&self, key: &str) -> Option<u32>;
}

#[derive(Clone, Debug)]
struct Server {
    region: String,
}

impl Replica for Server {
    fn read(&self, _key: &str) -> Option<u32> {
        unimplemented!("this would connect to {}", self.region)
    }
}

/// Asks the replicas in turn.
fn read_any(replicas: &[&dyn Replica], key: &str) -> Option<u32> {
    replicas.iter().find_map(|replica| replica.read(key))
}

fn main() {
    let near = Server { region: "eu".into() };
    let far = Server { region: "us".into() };
    let _near = patch!(<Server as Replica>::read(server, _) if server.region == "eu", None);
    let _far = patch!(<Server as Replica>::read(server, _) if server.region == "us", Some(42));

    assert_eq!(read_any(&[&near, &far], "stock"), Some(42));
    assert_eq!(read_any(&[&far, &near], "stock"), Some(42));

    assert_eq!(history!(<Server as Replica>::read(server, _) => server.region.as_str()), ["eu", "us", "us"]);
}
