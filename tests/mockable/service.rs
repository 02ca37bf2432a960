//! A repository as a real service declares it, under tokio.

use async_trait::async_trait;
use patchling::{mockable, prelude::*};
use std::{collections::HashMap, error::Error, sync::Arc, time::Duration};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Clone, Debug, PartialEq, Eq)]
struct User {
    id: u64,
    name: String,
}

#[mockable]
#[async_trait]
trait Users: Send + Sync + 'static {
    async fn find(&self, id: u64) -> Outcome<Option<User>>;
    async fn find_many(&self, ids: &[u64]) -> Outcome<HashMap<u64, User>>;
    async fn search<'a>(&self, name: &'a str, after: Option<&'a str>, limit: usize) -> Outcome<Vec<User>>;
    async fn save(&self, user: &User) -> Outcome<()>;
    async fn rename(&self, id: u64, name: impl Into<String> + Send) -> Outcome<()>;
    async fn update(&self, id: u64, change: Box<dyn for<'u> FnOnce(&'u mut User) + Send>) -> Outcome<User>;
    async fn close(self: Arc<Self>, grace: Duration);
    fn table(&self) -> &str;
    fn each(&self, visit: &mut dyn FnMut(&User) -> bool);
    #[must_use]
    fn read_only(&self) -> Self
    where
        Self: Sized;

    async fn exists(&self, id: u64) -> Outcome<bool> {
        Ok(self.find(id).await?.is_some())
    }
}

/// The attribute also works below `async_trait`, where it sees the boxed futures.
#[async_trait]
#[mockable]
trait Mailer: Send + Sync {
    async fn send(&self, to: &str) -> bool;
}

fn ann() -> User {
    User { id: 7, name: "Ann".into() }
}

async fn welcome<U: Users, M: Mailer>(users: U, mailer: M, id: u64) -> Outcome<bool> {
    if !users.exists(id).await? {
        return Ok(false);
    }
    users.rename(id, format!("{}:{id}", users.table())).await?;
    let user = users.read_only().update(id, Box::new(|user| user.name.push('!'))).await?;
    users.save(&user).await?;
    Ok(mailer.send(&user.name).await)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_service_runs_on_its_mocks_in_a_spawned_task() {
    let _find = expect!(MockUsers::find(_, 7), Ok(Some(ann())));
    let _table = patch!(MockUsers::table, "users");
    let _rename = expect!(MockUsers::rename(_, 7, "users:7"), Ok(()));
    let _read_only = patch!(MockUsers::read_only, |_| MockUsers::new());
    let _update = patch!(MockUsers::update, |_, _, change| {
        let mut user = ann();
        change(&mut user);
        Ok(user)
    });
    let _save = patch!(MockUsers::save, Ok(()));
    let _send = expect!(MockMailer::send(_, "Ann!"), true);
    assert!(tokio::spawn(welcome(MockUsers::new(), MockMailer::new(), 7)).await.unwrap().unwrap());
    assert_called!(MockUsers::save(_, User { id: 7, .. }));
}

#[tokio::test]
async fn the_same_mock_serves_as_a_dyn_or_behind_an_arc() {
    let (users, mailer): (_, Box<dyn Mailer>) = (Arc::new(MockUsers::new()), Box::new(MockMailer::new()));
    let _many = patch!(MockUsers::find_many, |_, ids| Ok(ids.iter().map(|&id| (id, ann())).collect()));
    let _search = patch!(MockUsers::search(_, "A", None, 1..), Ok(vec![ann()]));
    let _each = patch!(MockUsers::each, |_, visit| assert!(visit(&ann())));
    let _close = expect!(MockUsers::close, ()).on(&*users);
    let _send = patch!(MockMailer::send, false);
    assert_eq!(users.find_many(&[1, 2]).await.unwrap().len(), 2);
    assert_eq!(users.search("A", None, 10).await.unwrap(), [ann()]);
    users.each(&mut |user| user.id == 7);
    users.close(Duration::ZERO).await;
    assert!(!mailer.send("ann").await);
}
