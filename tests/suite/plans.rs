//! The plans that matter, on Strapi's own indexes.

use strapi_sql::{Dialect, Params, Session};

use crate::support::*;

/// Repeats every content row with its links, so that an index is worth using.
pub async fn enlarge(scratch: &Scratch) {
    let models = invariants::LAYOUT.values();
    let links = models
        .clone()
        .flat_map(|model| model["attributes"].as_object().unwrap().values())
        .map(|a| &a["link"]["table"]);
    let mut tables: indexmap::IndexSet<_> = models
        .map(|model| &model["table"])
        .chain(links)
        .filter_map(|name| name.as_str())
        .collect();
    tables.retain(|table| !matches!(*table, "up_users_role_lnk" | "files_folder_lnk"));
    let is_mysql = matches!(scratch.dialect, Dialect::MySql | Dialect::MariaDb);
    let copies: Vec<_> = (1..120).map(|k| format!("({k})")).collect();
    let mut script = format!(
        "CREATE TABLE copies (k integer); INSERT INTO copies VALUES {};",
        copies.join(",")
    );
    for table in tables {
        let columns = match scratch.dialect {
            Dialect::Sqlite => format!("SELECT name FROM pragma_table_info('{table}')"),
            _ => format!(
                "SELECT concat(column_name) FROM information_schema.columns WHERE table_name = '{table}' AND table_schema = {} ORDER BY ordinal_position",
                if is_mysql { "database()" } else { "'public'" }
            ),
        };
        let value = |column: &String| match column.as_str() {
            "document_id" => "concat(k, document_id)".to_owned(),
            key if key == "id" || key.ends_with("_id") => format!("{key} + k * 10000"),
            _ => format!(
                "{table}.{}",
                if is_mysql {
                    format!("`{column}`")
                } else {
                    format!("\"{column}\"")
                }
            ),
        };
        let values: Vec<_> = scratch.column(&columns).await.iter().map(value).collect();
        script += &format!(
            "INSERT INTO {table} SELECT {} FROM {table}, copies;",
            values.join(",")
        );
        // SQLite goes without statistics, as it does under Strapi.
        script += &match scratch.dialect {
            Dialect::Sqlite => String::new(),
            _ => format!("ANALYZE {} {table};", if is_mysql { "TABLE" } else { "" }),
        };
    }
    scratch.execute(&script).await;
}

/// The lines of a plan that read a whole table, or every link of an attribute.
fn scans(plan: &str) -> Vec<&str> {
    let marks = [
        "Seq Scan",
        "SCAN ",
        "Table scan",
        "ndex scan on",
        r#""access_type": "ALL""#,
        r#""access_type": "index""#,
        "_field_idx (",
        "_type_idx (",
    ];
    plan.lines()
        .filter(|line| marks.iter().any(|mark| line.contains(mark)))
        .collect()
}

#[test]
fn one_document_its_populate_and_its_peer_need_no_scan() {
    on_each_engine(Data::Dining, async |scratch| {
        enlarge(scratch).await;
        if scratch.dialect == Dialect::Postgres {
            // A table of a few pages is rightly scanned. What counts is that an index can serve
            // each step.
            let name = scratch.url.rsplit('/').next().unwrap();
            scratch
                .execute(&format!("ALTER DATABASE {name} SET random_page_cost = 1.1"))
                .await;
        }
        let db = strapi_sql::Database::connect(&scratch.url).await.unwrap();
        let (restaurants, mut session) =
            (scratch.documents(RESTAURANT), db.session().await.unwrap());
        for query in [
            "",
            "populate=**",
            "publicationFilter=modified&populate=chef",
            "status=draft&publicationFilter=never-published-document",
            "locale=fr&localeFallback=en",
        ] {
            let query = restaurants
                .find_one(&doc("restaurant", 1), &Params::from_query(query).unwrap())
                .unwrap();
            let plan = session.explain(&query).await.unwrap();
            assert_eq!(scans(&plan), [""; 0], "{plan}");
            assert!(plan.contains("restaurants_documents_idx"), "{plan}");
        }
        let unindexed = restaurants
            .count(&Params::from_query("locale=*&filters[summary][$contains]=a").unwrap())
            .unwrap();
        assert!(
            !scans(&session.explain(&unindexed).await.unwrap()).is_empty(),
            "a real scan must be noticed"
        );
        drop(session);
        db.close().await;
    });
}

#[test]
fn the_optional_indexes_serve_a_page_in_id_order_its_total_and_its_populate() {
    for dialect in [Dialect::Sqlite, Dialect::Postgres] {
        on_engine(dialect, Data::Dining, async |scratch| {
            scratch
                .db
                .create_tables(&scratch.compiler.optional_indexes())
                .await
                .unwrap();
            enlarge(scratch).await;
            // PostgreSQL answers from an index alone once it has vacuumed.
            scratch.execute("VACUUM").await;
            let (restaurants, mut session) = (
                scratch.documents(RESTAURANT),
                scratch.db.session().await.unwrap(),
            );
            for (query, index) in [
                ("status=draft", "restaurants_drafts_opt"),
                ("status=published", "restaurants_published_opt"),
                ("publicationFilter=modified", "restaurants_published_opt"),
            ] {
                let params = Params::from_query(&format!("{query}&populate=gallery")).unwrap();
                let page = restaurants.find_page(&params).unwrap();
                let [documents, total] = page.queries().collect::<Vec<_>>()[..] else {
                    panic!()
                };
                let (documents, total) = (
                    session.explain(documents).await.unwrap(),
                    session.explain(total).await.unwrap(),
                );
                assert!(total.contains(index) && scans(&total).is_empty(), "{total}");
                assert!(
                    documents.contains("files_related_mph_owner_opt"),
                    "{documents}"
                );
                let sorts = documents.matches("B-TREE FOR ORDER BY").count()
                    + documents.matches("Sort Key").count();
                assert_eq!(sorts, 0, "{documents}");
            }
        });
    }
}

#[test]
fn mariadb_populates_without_temporary_tables_on_disk() {
    on_engine(Dialect::MariaDb, Data::Dining, async |scratch| {
        let mut connection = <sqlx::MySqlConnection as sqlx::Connection>::connect(&scratch.url)
            .await
            .unwrap();
        let mut tables_after = async |query: &str| {
            let params = Params::from_query(query).unwrap();
            let query = scratch
                .documents(RESTAURANT)
                .find_one(&doc("restaurant", 1), &params)
                .unwrap();
            strapi_sql::Session::from(&mut connection)
                .fetch::<serde_json::Value>(&query)
                .await
                .unwrap();
            let status = sqlx::query_as::<_, (String, String)>(
                "SHOW SESSION STATUS LIKE 'Created_tmp_disk_tables'",
            );
            status.fetch_one(&mut connection).await.unwrap().1
        };
        assert_eq!(tables_after("populate=**").await, "0");
        assert_ne!(
            tables_after("populate[tags][sort]=label").await,
            "0",
            "a sorted list needs one"
        );
    });
}

/// Keeps the statements that SQLite had to prepare again once their values were bound.
struct Repreparing(rusqlite::Connection, Vec<String>);

impl strapi_sql::Connection for Repreparing {
    async fn query(
        &mut self,
        statement: &strapi_sql::Statement,
    ) -> strapi_sql::Result<Vec<String>> {
        use strapi_sql::sea_query::Value;
        let values = statement.values().iter().map(|value| match value {
            Value::BigInt(number) => rusqlite::types::Value::from(*number),
            Value::Double(number) => (*number).into(),
            Value::String(text) => text.clone().into(),
            other => panic!("{other:?}"),
        });
        let mut prepared = self.0.prepare(statement.sql()).unwrap();
        let rows = prepared
            .query_map(rusqlite::params_from_iter(values), |row| row.get(0))
            .unwrap();
        let rows = rows.map(Result::unwrap).collect();
        if prepared.get_status(rusqlite::StatementStatus::RePrepare) > 0 {
            self.1.push(statement.to_string());
        }
        Ok(rows)
    }
}

#[test]
fn sqlite_prepares_a_statement_once() {
    let mut db = Repreparing(rusqlite::Connection::open_in_memory().unwrap(), vec![]);
    db.0.execute_batch(&fixture("sqlite.sql")).unwrap();
    let restaurants = dining(Dialect::Sqlite).documents(RESTAURANT).unwrap();
    let read = |db: &mut Repreparing, query: &str| {
        let page = restaurants
            .find_page(&Params::from_query(query).unwrap())
            .unwrap();
        pollster::block_on(page.run::<strapi_sql::Page>(db)).unwrap();
    };
    for query in [
        "populate=*&filters[id][$gt]=3&pagination[page]=2&pagination[pageSize]=3",
        "publicationFilter=modified&sort=chef.name&filters[isOpen]=true&filters[stars][$in][0]=1",
        "_q=a&filters[chef][name][$endsWith]=r&populate[reviews][filters][score]=4&locale=fr&localeFallback=en",
    ] {
        read(&mut db, query);
    }
    let (id, data) = (
        doc("restaurant", 2),
        serde_json::json!({"slug": "new", "tags": [doc("tag", 1)]}),
    );
    let publish = Params::new().status(strapi_sql::Status::Published);
    for write in [
        restaurants.update(&id, &data, &publish),
        restaurants.delete(&id, &Params::new()),
    ] {
        pollster::block_on(write.unwrap().run::<serde_json::Value>(&mut db)).unwrap();
    }
    assert!(db.1.is_empty(), "{}", db.1.join("\n"));
    read(&mut db, "filters[name][$startsWith]=B");
    assert!(
        !db.1.is_empty(),
        "a prefix is planned by its value, and that must be noticed"
    );
}

#[test]
fn deep_filters_end_on_tables_that_mysql_takes_for_empty() {
    on_engine(Dialect::MySql, Data::Dining, async |scratch| {
        let mut script = String::from("SET foreign_key_checks = 0;");
        for table in [
            "restaurants",
            "restaurants_cmps",
            "components_shared_seos",
            "components_shared_seos_cmps",
            "components_shared_links",
        ] {
            script += &format!(
                "ALTER TABLE {table} STATS_AUTO_RECALC = 0; CREATE TABLE kept AS SELECT * FROM {table};
                TRUNCATE {table}; ANALYZE TABLE {table}; INSERT INTO {table} SELECT * FROM kept; DROP TABLE kept;"
            );
        }
        let term = |n| format!("filters[$and][{n}][seo][canonical][url][$ne]={n}");
        let params = Params::from_query(&[0, 1, 2].map(term).join("&")).unwrap();
        let count = scratch.documents(RESTAURANT).count(&params).unwrap();
        let expected: u64 = scratch.db.fetch(&count).await.unwrap();
        scratch.execute(&script).await;

        let mut session = scratch.db.session().await.unwrap();
        let plan = session.explain(&count).await.unwrap();
        assert!(plan.matches("(no condition)").count() < 3, "{plan}");
        assert_eq!(session.fetch::<u64>(&count).await.unwrap(), expected);
    });
}

/// How often each statement that is `LIKE pattern` ran on a kept plan during `work`. PostgreSQL
/// plans the first five runs of any statement.
async fn runs_on_kept_plans(
    scratch: &Scratch,
    pattern: &str,
    work: impl AsyncFnOnce(&mut Session),
) -> Vec<i64> {
    enlarge(scratch).await;
    let mut connection = <sqlx::PgConnection as sqlx::Connection>::connect(&scratch.url)
        .await
        .unwrap();
    work(&mut Session::from(&mut connection)).await;
    sqlx::query_scalar("SELECT generic_plans FROM pg_prepared_statements WHERE statement LIKE $1")
        .bind(pattern)
        .fetch_all(&mut connection)
        .await
        .unwrap()
}

#[test]
fn postgres_keeps_one_plan_for_every_page() {
    on_engine(Dialect::Postgres, Data::Dining, async |scratch| {
        let runs = runs_on_kept_plans(scratch, "SELECT CAST(%OFFSET%", async |session| {
            for page in 2..12 {
                let params = Params::new().page(page).page_size(10).populate("chef");
                let query = scratch.documents(RESTAURANT).find_many(&params).unwrap();
                session.fetch::<serde_json::Value>(&query).await.unwrap();
            }
        });
        assert_eq!(runs.await, [5]);
    });
}

#[test]
fn postgres_keeps_the_plans_that_lock_and_find_a_few_targets() {
    on_engine(Dialect::Postgres, Data::Dining, async |scratch| {
        let tags = ["tag001xxxxxxxxxxxxxxxxxx", "tag002xxxxxxxxxxxxxxxxxx"];
        let data = serde_json::json!({"name": "New", "tags": tags});
        let restaurants = scratch.documents(RESTAURANT);
        let create = restaurants.create(&data, &Params::new()).unwrap();
        let runs = runs_on_kept_plans(scratch, r#"SELECT CAST(%FROM "tags"%"#, async |session| {
            for _ in 0..10 {
                session.write::<serde_json::Value>(&create).await.unwrap();
            }
        });
        assert_eq!(runs.await, [5, 5]);
    });
}
