use std::process::Stdio;

use serde_json::{Value, json};
use strapi_sql::Dialect;

use crate::support::*;

fn run(args: &[&str]) -> (Option<i32>, String, String) {
    let output = binary().args(args).output().unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn sql_needs_no_database_and_takes_the_current_folder() {
    let (code, out, _) = run(&[
        "sql",
        "--dialect",
        "mysql",
        "https://example.com/api/tags?filters[id]=7#x\n",
    ]);
    assert_eq!(code, Some(0));
    assert!(
        out.contains("WHERE `tag`.`id` = ?") && out.contains("-- 1: 7"),
        "{out}"
    );
    assert!(
        run(&["ddl", "--dialect", "sqlite", "--indexes"])
            .1
            .lines()
            .all(|line| !line.contains("TABLE"))
    );
}

#[test]
fn errors_point_at_the_request_and_set_the_exit_code() {
    let (code, out, err) = run(&[
        "sql",
        "/api/restaurants?sort=name&filters[chef][nmae][$eq]=a",
    ]);
    let expected = "error: filters.chef.nmae: api::chef.chef has no such attribute (did you mean \"name\"?)\n  \
        filters[chef][nmae][$eq]=a\n                ^^^^\n";
    assert_eq!((code, out.as_str(), err.as_str()), (Some(1), "", expected));
    assert_eq!(run(&["sql", "--dialect", "oracle", "/api/tags"]).0, Some(2));
    assert_eq!(run(&["get", "/api/tags"]).0, Some(2));
    assert_eq!(
        run(&["sql", "--project", "src/api", "/api/tags"]).0,
        Some(1)
    );
}

#[test]
fn no_message_holds_the_password() {
    // A port that was just free has nothing behind it.
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let urls = [
        format!("postgres://u:s3cret@127.0.0.1:{port}/d"),
        format!("mysql://u:s3cret@127.0.0.1:{port}/d"),
        "postgres://u:s3cret@127.0.0.1:x".into(),
        "u:s3cret@h".into(),
    ];
    for url in urls {
        for args in [
            &["get", "/api/tags"][..],
            &["get", "--help"],
            &[&url],
            &["check", &url],
            &["ddl", "--dialect", &url],
        ] {
            let output = binary()
                .env("DATABASE_URL", &url)
                .args(args)
                .output()
                .unwrap();
            let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            assert!(!text.is_empty() && !text.contains("s3cret"), "{text}");
        }
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = binary()
        .arg("ddl")
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn get_and_explain_use_the_database_url() {
    on_each_engine(Data::Dining, async |scratch| {
        let with_url = |args: [&str; 2]| {
            binary()
                .env("DATABASE_URL", &scratch.url)
                .args(args)
                .output()
                .unwrap()
        };
        let tags: Value =
            serde_json::from_slice(&with_url(["get", "/api/tags?fields=label"]).stdout).unwrap();
        assert_eq!(tags["data"][0]["label"], "terrace");
        assert_eq!(with_url(["get", "/api/tags/none"]).status.code(), Some(1));
        assert!(
            String::from_utf8(with_url(["explain", "/api/chefs?populate=links"]).stdout)
                .unwrap()
                .contains("links_link")
        );
    });
}

#[test]
fn batch_answers_a_bad_line_and_goes_on() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let count = br#"{"uid": "api::tag.tag", "action": "count"}"#;
        let (nested, long) = (
            [&b"{\"params\":"[..], &b"[".repeat(100_000)].concat(),
            b"x".repeat(30 << 20),
        );
        let bad: [&[u8]; 7] = [
            b"nonsense",
            b"\xff\xfe",
            b"{}",
            br#"{"uid": "api::tag.tag", "action": "drop"}"#,
            br#"{"uid": "api::tag.tag", "action": "findOne"}"#,
            &nested,
            &long,
        ];
        let input = [
            b"\xef\xbb\xbf",
            &count[..],
            b"\r\n\n  \r\n",
            &bad.join(&b'\n'),
            b"\n",
            count,
        ]
        .concat();
        let answers = batch(&scratch.url, &["--stats"], &input);
        let good = json!({"result": 7, "stats": {"statements": 1}});
        assert_eq!((answers.len(), &answers[0], &answers[8]), (9, &good, &good));
        assert!(
            answers[1..8]
                .iter()
                .all(|answer| answer["error"]["name"] == "ValidationError")
        );
    });
}

#[test]
fn the_request_after_a_lost_connection_works() {
    use std::io::{BufRead, BufReader, Write};
    for dialect in [Dialect::Postgres, Dialect::MariaDb, Dialect::MySql] {
        on_engine(dialect, Data::Empty(&DINING), async |scratch| {
            let mut child = binary()
                .args(["batch", "--db", &scratch.url])
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
            let (create, list) = (
                json!({"url": "/api/tags", "method": "POST", "body": {"data": {}}}),
                json!({"url": "/api/tags"}),
            );
            for (request, status) in [(&list, 200), (&create, 201), (&list, 200)] {
                writeln!(child.stdin.as_ref().unwrap(), "{request}").unwrap();
                assert_eq!(
                    serde_json::from_str::<Value>(&lines.next().unwrap().unwrap()).unwrap()["status"],
                    status
                );
                if dialect == Dialect::Postgres {
                    scratch.execute("SELECT count(pg_terminate_backend(pid, 5000)) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()").await;
                } else {
                    let others = "SELECT concat(id) FROM information_schema.processlist WHERE db = database() AND id <> connection_id() AND command = 'Sleep'";
                    for id in scratch.column(others).await {
                        scratch.try_execute(&format!("KILL {id}")).await;
                    }
                }
            }
            drop(child.stdin.take());
            assert!(child.wait().unwrap().success());
            assert_eq!(
                scratch.get("/api/tags").await["meta"]["pagination"]["total"],
                1
            );
        });
    }
}

#[test]
fn batch_reads_utf16_and_names_any_other_encoding_as_the_cause() {
    on_engine(Dialect::Sqlite, Data::Empty(&DINING), async |scratch| {
        let count = r#"{"uid": "api::tag.tag", "action": "count", "params": {"filters": {"label": "é😀"}}}"#;
        scratch
            .create(TAG, json!({"label": "é😀"}), &strapi_sql::Params::new())
            .await;
        for (mark, unit) in [
            ("\u{feff}", u16::to_le_bytes as fn(_) -> _),
            ("", u16::to_le_bytes),
            ("\u{feff}", u16::to_be_bytes),
        ] {
            let input: Vec<u8> = format!("{mark}{count}\r\n{count}\r\n")
                .encode_utf16()
                .flat_map(unit)
                .collect();
            assert_eq!(
                batch(&scratch.url, &[], &input),
                vec![json!({"result": 1}); 2]
            );
        }
        let answers = batch(&scratch.url, &[], b"{\"url\": \"/api/tags?_q=caf\xe9\"}");
        assert_eq!(
            answers[0]["error"]["message"],
            "the line is not UTF-8 at byte 26; save the input as UTF-8"
        );
    });
}
