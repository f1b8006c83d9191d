//! Seeded properties of the parsers and the compiler.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};
use strapi_sql::{Api, Dialect, Params, PublicationFilter, Rest, Status};

use crate::support::random::{Dice, Requests, dice, samples};
use crate::support::*;

const MARK: &str = "zqz";
const HOSTILE: &[&str] = &[
    "zqz'; DROP TABLE tags; --",
    "zqz\"`\\",
    "zqz%_*?[$1",
    "zqzÉ &=+#\n",
];

fn valid(dice: Dice) -> (&'static str, Params) {
    let mut random = Requests {
        dice,
        texts: HOSTILE,
    };
    let (uid, _) = random.root();
    let mut params = params(random.params(uid))
        .api(Api::Rest)
        .status(random.dice.pick(Status::ALL));
    if random.dice.one_in(3) {
        params = params.publication_filter(random.dice.pick(PublicationFilter::ALL));
    }
    (uid, params)
}

/// Pieces of real requests in any order, which get further into the parsers than noise does.
fn pieces() -> impl Strategy<Value = String> {
    let words = "filters populate sort fields pagination locale status _q on count limit page after start chef name blocks stars \
        inspectedAt page.hero __component id $or $and $not $in $eq $between $some $null * ** 0 -1 1e999 true :desc , . % %5B é";
    let word = prop_oneof![9 => prop::sample::select(words.split(' ').collect::<Vec<_>>()).prop_map(str::to_owned), 1 => ".{0,12}"];
    let pair = (
        word.clone(),
        prop::collection::vec(word.clone(), 0..5),
        word,
    )
        .prop_map(|(name, keys, value)| {
            format!(
                "{name}{}={value}",
                keys.iter()
                    .map(|key| format!("[{key}]"))
                    .collect::<String>()
            )
        });
    prop_oneof![
        prop::collection::vec(pair, 1..4).prop_map(|pairs| pairs.join("&")),
        ".*"
    ]
}

fn any_json() -> impl Strategy<Value = Value> {
    let keys = "filters populate sort data name tags chef blocks seo id documentId connect set position before $in $or eq and \
        __component inspectedAt Description type children hours";
    let key = prop::sample::select(keys.split(' ').collect::<Vec<_>>());
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i64>().prop_map(Value::from),
        ".{0,12}".prop_map(Value::from),
        Just(json!("page.hero"))
    ];
    leaf.prop_recursive(5, 30, 3, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec((key.clone(), inner), 0..3).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_text_is_compiled_or_refused(texts in prop::collection::vec(pieces(), 10)) {
        let rest = Rest::new(&dining(Dialect::Sqlite));
        let query = dining(Dialect::MySql).documents(RESTAURANT).unwrap().find_many(&Params::new().populate("*")).unwrap();
        for text in texts {
            let status = rest.route("GET", &format!("/api/restaurants?{text}"), b"").map_or_else(|error| error.status(), |_| 200);
            prop_assert!(matches!(status, 200 | 400), "{text}");
            prop_assert!(query.decode_json(&[["[1,", &text].concat()]).is_err());
        }
    }

    #[test]
    fn any_json_is_compiled_or_refused(json in any_json()) {
        let restaurants = dining(Dialect::Postgres).documents(RESTAURANT).unwrap();
        let reads = [Params::from_json(&json), Params::from_graphql(&json)].map(|params| restaurants.find_many(&params?).map(drop));
        for result in reads.into_iter().chain([restaurants.create(&json, &Params::new()).map(drop)]) {
            prop_assert_eq!(result.map_or_else(|error| error.status(), |()| 400), 400);
        }
    }

    #[test]
    fn params_survive_json(dice in dice()) {
        let (_, params) = valid(dice);
        let read_back = Params::from_json(&json!(params)).unwrap();
        prop_assert_eq!(read_back.cache_key(), params.cache_key());
        prop_assert_eq!(read_back, params);
    }

    #[test]
    fn params_survive_a_query_string(dice in dice()) {
        let (_, params) = valid(dice);
        prop_assert_eq!(Params::from_query(&params.to_query()).unwrap(), params);
    }

    #[test]
    fn valid_params_give_sql_that_parses_and_holds_no_text_of_the_callers(dice in dice(), dialect in prop::sample::select(Dialect::ALL)) {
        let (uid, params) = valid(dice);
        for query in dining(dialect).documents(uid).unwrap().find_page(&params).unwrap().queries() {
            assert_parses(query.statement());
            prop_assert!(!query.sql().to_lowercase().contains(MARK));
        }
    }
}

#[test]
fn valid_params_run_on_every_engine() {
    on_each_engine(Data::Dining, async |scratch| {
        let mut found = 0;
        for (uid, params) in samples(dice(), 400).into_iter().map(valid) {
            let page = scratch
                .db
                .fetch_page::<strapi_sql::Page>(&scratch.documents(uid).find_page(&params).unwrap())
                .await;
            found += page
                .unwrap_or_else(|error| panic!("{params}: {error}"))
                .data
                .len();
        }
        assert!(
            found > 500,
            "the requests match too little to test much: {found}"
        );
    });
}
