use std::cell::RefCell;

use serde_json::json;
use strapi_sql::{Dialect, Params, Schema};

use crate::support::*;

/// One line for each column, index column and foreign key, each starting with its table.
pub async fn structure(scratch: &Scratch) -> Vec<String> {
    let queries: &[&str] = match scratch.dialect {
        Dialect::Postgres => &[
            "SELECT attrelid::regclass || ' ' || attname || ' ' || format_type(atttypid, atttypmod) || ' ' || attnotnull \
             FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE attnum > 0 AND NOT attisdropped AND relkind = 'r' AND relnamespace = 'public'::regnamespace",
            "SELECT tablename || ' ' || indexdef FROM pg_indexes WHERE schemaname = 'public'",
            "SELECT conrelid::regclass || ' ' || conname || ' ' || pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'f'",
        ],
        Dialect::Sqlite => &[
            "SELECT m.name || ' ' || c.name || ' ' || lower(c.type) || c.pk FROM sqlite_master m, pragma_table_info(m.name) c",
            "SELECT m.name || ' ' || i.name || i.\"unique\" || c.seqno || c.name FROM sqlite_master m, pragma_index_list(m.name) i, pragma_index_info(i.name) c",
            "SELECT DISTINCT m.name || ' ' || k.\"from\" || ' ' || k.\"table\" || k.on_delete FROM sqlite_master m, pragma_foreign_key_list(m.name) k",
        ],
        _ => &[
            "SELECT concat_ws(' ', table_name, column_name, column_type, is_nullable, extra) FROM information_schema.columns WHERE table_schema = database()",
            "SELECT concat_ws(' ', table_name, index_name, non_unique, seq_in_index, column_name) FROM information_schema.statistics WHERE table_schema = database()",
            "SELECT concat_ws(' ', table_name, constraint_name, referenced_table_name, delete_rule) FROM information_schema.referential_constraints WHERE constraint_schema = database()",
        ],
    };
    let mut lines = vec![];
    for query in queries {
        lines.extend(scratch.column(query).await);
    }
    lines.sort();
    lines
}

#[test]
fn the_tables_are_the_ones_that_strapi_makes() {
    compare_tables(Data::Dining, &DINING);
}

#[test]
fn polymorphic_tables_and_declared_columns_are_the_ones_that_strapi_makes() {
    compare_tables(Data::Archive, &ARCHIVE);
}

fn compare_tables(dump: Data, schema: &Schema) {
    for &dialect in Dialect::ALL {
        let strapis = RefCell::new(vec![]);
        on_engine(dialect, dump, async |scratch| {
            assert_eq!(
                scratch
                    .compiler
                    .missing(&mut scratch.db.session().await.unwrap())
                    .await
                    .unwrap(),
                []
            );
            strapis.replace(structure(scratch).await);
        });
        on_engine(dialect, Data::Empty(schema), async |scratch| {
            let table = |line: &String| line.split(' ').next().unwrap().to_owned();
            // Strapi's list of upgrades has another type of timestamp, which nothing reads.
            let ours: Vec<_> = structure(scratch)
                .await
                .into_iter()
                .filter(|line| !line.starts_with("strapi_migrations_internal time"))
                .collect();
            let tables: std::collections::HashSet<_> = ours.iter().map(table).collect();
            let strapis: Vec<_> = strapis
                .take()
                .into_iter()
                .filter(|line| {
                    tables.contains(&table(line))
                        && !line.starts_with("strapi_migrations_internal time")
                })
                .collect();
            let only = |these: &[String], those: &[String]| {
                these
                    .iter()
                    .filter(|line| !those.contains(line))
                    .cloned()
                    .collect::<Vec<_>>()
            };
            assert_eq!(
                (only(&ours, &strapis), only(&strapis, &ours)),
                (vec![], vec![])
            );
            assert!(ours.len() > 300);
            scratch
                .db
                .create_tables(&scratch.compiler.optional_indexes())
                .await
                .unwrap();
        });
    }
}

#[test]
fn check_names_what_is_missing() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        scratch
            .execute("DROP TABLE restaurants_tags_lnk; ALTER TABLE chefs DROP COLUMN age")
            .await;
        let output = binary()
            .args(["check", "--db", &scratch.url])
            .output()
            .unwrap();
        assert_eq!(
            String::from_utf8(output.stdout).unwrap(),
            "missing column chefs.age\nmissing table restaurants_tags_lnk\n"
        );
        assert_eq!(output.status.code(), Some(1));
    });
}

#[test]
fn the_default_locale_comes_from_the_database() {
    on_each_engine(Data::Nothing, async |scratch| {
        scratch
            .db
            .create_tables(&scratch.compiler.clone().default_locale("fr").ddl())
            .await
            .unwrap();
        let dishes = scratch
            .db
            .compiler(&DINING)
            .await
            .unwrap()
            .documents("api::dish.dish")
            .unwrap();
        assert_eq!(
            scratch
                .write(dishes.create(&json!({}), &Params::new()))
                .await
                .unwrap()["locale"],
            "fr"
        );
    });
}

#[test]
fn postgres_tables_may_lie_in_another_schema() {
    on_engine(Dialect::Postgres, Data::Dining, async |scratch| {
        scratch
            .execute("ALTER SCHEMA public RENAME TO cms; CREATE SCHEMA fresh")
            .await;
        let lines = format!(
            "{}\n{}",
            json!({"url": format!("/api/restaurants/{}?populate=**&sort=chef.name", doc("restaurant", 1)), "method": "PUT", "body": {"data": {"stars": 1}}}),
            json!({"url": "/api/restaurants?filters[chef][age][$gt]=0&publicationFilter=modified&sort=chef.name"}),
        );
        assert_eq!(
            pluck(
                &batch(&scratch.url, &["--db-schema", "cms"], lines.as_bytes()).into(),
                "status"
            ),
            json!([200, 200])
        );
        let fresh = scratch.compiler.clone().database_schema("fresh");
        scratch.db.create_tables(&fresh.ddl()).await.unwrap();
        assert_eq!(
            fresh
                .missing(&mut scratch.db.session().await.unwrap())
                .await
                .unwrap(),
            []
        );
    });
}

#[test]
fn tables_can_be_made_under_a_named_schema_on_every_engine() {
    for &dialect in Dialect::ALL {
        on_engine(dialect, Data::Nothing, async |elsewhere| {
            let name = match dialect {
                Dialect::Postgres => "public",
                Dialect::Sqlite => "main",
                _ => elsewhere.url.rsplit('/').next().unwrap(),
            };
            // On MySQL and MariaDB, the connection is in another database than the tables.
            let is_database = matches!(dialect, Dialect::MySql | Dialect::MariaDb);
            let url = if is_database {
                elsewhere.url.replace(name, "information_schema")
            } else {
                elsewhere.url.clone()
            };
            let db = strapi_sql::Database::connect(&url).await.unwrap();
            let compiler = dining(dialect).database_schema(name);
            assert!(compiler.ddl().to_string().contains(name));
            db.create_tables(&compiler.ddl()).await.unwrap();
            db.create_tables(&compiler.optional_indexes())
                .await
                .unwrap();
            let tags = compiler.documents(TAG).unwrap();
            db.write::<serde_json::Value>(
                &tags.create(&json!({"label": "a"}), &Params::new()).unwrap(),
            )
            .await
            .unwrap();
            assert_eq!(
                compiler
                    .missing(&mut db.session().await.unwrap())
                    .await
                    .unwrap(),
                []
            );
            assert_eq!(elsewhere.get("/api/tags").await["data"][0]["label"], "a");
            db.close().await;
        });
    }
}
