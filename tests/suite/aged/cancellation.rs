//! A write whose future is dropped, as a server drops it when its client goes away.

use std::task::Poll;

use serde_json::{Value, json};
use strapi_sql::{Database, Dialect, Params};

use super::{BLOG, POST, live};
use crate::support::*;

/// Runs `future` until it has had to wait `waits` times. `None` if it was dropped then.
async fn drop_after<T>(waits: usize, future: impl Future<Output = T>) -> Option<T> {
    let mut future = std::pin::pin!(future);
    let mut waited = 0;
    std::future::poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(result) => Poll::Ready(Some(result)),
        Poll::Pending if waited == waits => Poll::Ready(None),
        Poll::Pending => {
            waited += 1;
            Poll::Pending
        }
    })
    .await
}

#[test]
fn a_write_dropped_at_any_await_is_whole_or_absent_and_leaves_the_pool_fresh() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        let posts = scratch.documents(POST);
        let limit = if scratch.dialect == Dialect::Sqlite {
            ""
        } else {
            "?connection_limit=1"
        };
        let pool = Database::connect(&format!("{}{limit}", scratch.url))
            .await
            .unwrap();
        let write = posts
            .create(&json!({"title": "whole", "intro": {"text": "a"}}), &live())
            .unwrap();
        let markers = posts
            .count(&params(json!({"filters": {"title": "marker"}})))
            .unwrap();
        let mut dropped = 0;
        let mut waits = 0;
        for round in 0..2_000 {
            // The read would fix the snapshot of a transaction that was left open.
            let finished = drop_after(waits, pool.write::<Value>(&write)).await;
            assert_eq!(pool.fetch::<u64>(&markers).await.unwrap(), round);
            scratch
                .create(POST, json!({"title": "marker"}), &Params::new())
                .await;
            assert_eq!(pool.fetch::<u64>(&markers).await.unwrap(), round + 1);
            waits += 1;
            match finished.transpose().unwrap() {
                None => dropped += 1,
                // A quick server can answer before the write has to wait, so an early finish proves
                // nothing.
                Some(_) if waits < 30 => {}
                // On a busy machine most answers come that early, so go round again.
                Some(_) if dropped <= 5 => waits = 0,
                Some(_) => break,
            }
        }
        assert!(dropped > 5, "{dropped}");
        let rows = scratch.count_rows("posts WHERE title = 'whole'").await;
        assert_eq!(
            scratch
                .count_rows("posts WHERE published_at IS NOT NULL")
                .await
                * 2,
            rows
        );
        assert_eq!(
            [
                scratch.count_rows("ui_lines").await,
                scratch.count_rows("posts_cmps").await
            ],
            [rows; 2]
        );
        pool.close().await;
    });
}

#[test]
fn a_session_that_outlives_a_dropped_write_is_fresh_or_says_that_it_is_lost() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        let posts = scratch.documents(POST);
        let write = posts.create(&json!({"title": "whole"}), &live()).unwrap();
        let markers = posts
            .count(&params(json!({"filters": {"title": "marker"}})))
            .unwrap();
        let mut written = 0;
        for waits in 0..12 {
            let mut session = scratch.db.session().await.unwrap();
            drop_after(waits, session.write::<Value>(&write)).await;
            if let Err(error) = session.fetch::<u64>(&markers).await {
                assert_eq!(error.code(), strapi_sql::Code::Unavailable);
                continue;
            }
            scratch
                .create(POST, json!({"title": "marker"}), &Params::new())
                .await;
            written += 1;
            assert_eq!(session.fetch::<u64>(&markers).await.unwrap(), written);
        }
        assert!(written > 0);
    });
}
