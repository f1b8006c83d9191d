//! The reads, each with its hand-written forms.

use serde_json::{Value, json};
use strapi_sql::Dialect;

const DRAFTS: &str = "restaurant.locale = 'en' AND restaurant.published_at IS NULL";

pub struct Workload {
    pub name: &'static str,
    /// The one value that changes from round to round. The hand-written forms bind it as `?`.
    pub value: fn(i64) -> Value,
    pub request: fn(Value) -> Value,
    /// What follows the select list, which each form shares with the generated SQL.
    pub forms: Vec<String>,
}

fn landing_page() -> Value {
    let blocks = json!({"page.hero": {"populate": "*"}, "page.quote": true, "page.menu": {"populate": {"sections": {"populate": "dishes"}}}});
    json!({
        "cover": true, "gallery": true, "hours": true, "categories": true, "chef": {"populate": "photo,links"},
        "seo": {"populate": "*"}, "blocks": {"on": blocks},
    })
}

/// Three ways to fetch a page by id: directly, through a page of whole rows, and through a page of
/// ids.
fn pages(condition: &str, window: &str) -> Vec<String> {
    let page =
        format!("FROM restaurants restaurant WHERE {condition} ORDER BY restaurant.id {window}");
    vec![
        format!("FROM (SELECT restaurant.* {page}) restaurant ORDER BY restaurant.id"),
        format!(
            "FROM (SELECT restaurant.id {page}) page JOIN restaurants restaurant ON restaurant.id = page.id ORDER BY page.id"
        ),
        page,
    ]
}

/// Finds an early page without reading every row, by trusting what this data is like: that enough
/// rows have no chef where nulls come first, and elsewhere that enough have one, and that there are
/// few chefs.
fn pruned_sort(dialect: Dialect) -> String {
    let join = if dialect == Dialect::Sqlite {
        "CROSS JOIN"
    } else {
        "STRAIGHT_JOIN"
    };
    let linked = |chefs: &str| {
        format!(
            "FROM {chefs} chef {join} restaurants_chef_lnk link ON link.chef_id = chef.id \
             {join} restaurants restaurant ON restaurant.id = link.restaurant_id WHERE {DRAFTS}"
        )
    };
    let page = if dialect == Dialect::Postgres {
        format!(
            "SELECT id, '' AS name FROM restaurants restaurant WHERE {DRAFTS} \
             AND NOT EXISTS (SELECT 1 FROM restaurants_chef_lnk WHERE restaurant_id = restaurant.id) ORDER BY 1"
        )
    } else {
        let sorted = if dialect == Dialect::Sqlite {
            "(SELECT id, name FROM chefs ORDER BY name DESC LIMIT -1)"
        } else {
            "chefs"
        };
        let cutoff = format!(
            "SELECT chef.name {} ORDER BY chef.name DESC LIMIT 1 OFFSET 100",
            linked(sorted)
        );
        format!(
            "SELECT restaurant.id, chef.name {} AND chef.name >= ({cutoff}) ORDER BY 2 DESC, 1",
            linked("chefs")
        )
    };
    format!(
        "FROM ({page} LIMIT 25 OFFSET ?) page JOIN restaurants restaurant ON restaurant.id = page.id ORDER BY page.name DESC, page.id"
    )
}

pub fn workloads(dialect: Dialect) -> Vec<Workload> {
    let document = |n| json!(format!("{}-restaurant001xxxxxxxxxxx", n * 7 % 299 + 1));
    let id = |n| json!((n * 7 % 299 + 1) * 5_000);
    let one = vec![format!(
        "FROM restaurants restaurant WHERE restaurant.document_id = ? AND {DRAFTS}"
    )];
    let live = pages(
        "restaurant.locale = 'en' AND restaurant.published_at IS NOT NULL AND restaurant.id > ?",
        "LIMIT 25",
    );
    let peer = "peer.document_id = restaurant.document_id AND peer.locale = 'en' AND peer.published_at IS NOT NULL";
    let links = "restaurants_chef_lnk own JOIN restaurants_chef_lnk other ON other.chef_id = own.chef_id JOIN restaurants sibling ON sibling.id = other.restaurant_id";
    let by_chef = |key: &str, joins: &str| {
        format!(
            "FROM (SELECT restaurant.id, {key} AS name FROM restaurants restaurant {joins} WHERE {DRAFTS} ORDER BY 2 DESC, 1 LIMIT 25 OFFSET ?) page \
             JOIN restaurants restaurant ON restaurant.id = page.id ORDER BY page.name DESC, page.id"
        )
    };
    let sorted = |n| json!({"sort": "chef.name:desc", "start": n, "limit": 25});
    let workload = |name, value, request, forms| Workload {
        name,
        value,
        request,
        forms,
    };
    vec![
        workload("one document", document, |id| json!({"documentId": id}), one.clone()),
        workload("list of 25", id, |id| json!({"status": "published", "filters": {"id": {"$gt": id}}, "limit": 25}), live.clone()),
        workload(
            "cohort page",
            |n| json!(n),
            |n| json!({"publicationFilter": "modified", "start": n, "limit": 25}),
            pages(&format!("{DRAFTS} AND EXISTS (SELECT 1 FROM restaurants peer WHERE {peer} AND peer.updated_at < restaurant.updated_at)"), "LIMIT 25 OFFSET ?"),
        ),
        workload(
            "cohort count",
            |n| json!(n % 6),
            |n| json!({"count": true, "publicationFilter": "never-published", "filters": {"stars": {"$ne": n}}}),
            vec![
                format!("FROM restaurants restaurant WHERE {DRAFTS} AND stars <> ? AND NOT EXISTS (SELECT 1 FROM restaurants peer WHERE {peer})"),
                format!("FROM restaurants restaurant LEFT JOIN restaurants peer ON {peer} WHERE {DRAFTS} AND restaurant.stars <> ? AND peer.id IS NULL"),
                "FROM (SELECT 1 AS one FROM restaurants WHERE locale = 'en' GROUP BY document_id HAVING COUNT(published_at) = 0 AND MAX(stars) <> ?) found".into(),
                format!(
                    "FROM (SELECT document_id FROM restaurants WHERE locale = 'en' GROUP BY document_id HAVING COUNT(published_at) = 0) found \
                     JOIN restaurants restaurant ON restaurant.document_id = found.document_id WHERE {DRAFTS} AND stars <> ?"
                ),
            ],
        ),
        workload(
            "deep filter",
            |n| json!(n % 6),
            |n| json!({"filters": {"chef": {"restaurants": {"stars": n}}}, "limit": 25}),
            ["EXISTS (SELECT 1 FROM LINKS)", "(SELECT 1 FROM LINKS LIMIT 1) = 1"]
                .map(|test| test.replace("LINKS", &format!("{links} WHERE own.restaurant_id = restaurant.id AND sibling.stars = ?")))
                .iter()
                .flat_map(|test| pages(&format!("{DRAFTS} AND {test}"), "LIMIT 25"))
                .collect(),
        ),
        workload(
            "relation sort",
            |n| json!(n),
            sorted,
            vec![
                // This form trusts that no row has two chefs, which no constraint ensures.
                by_chef("chef.name", "LEFT JOIN restaurants_chef_lnk link ON link.restaurant_id = restaurant.id LEFT JOIN chefs chef ON chef.id = link.chef_id"),
                by_chef("(SELECT MAX(name) FROM restaurants_chef_lnk JOIN chefs ON chefs.id = chef_id WHERE restaurant_id = restaurant.id)", ""),
            ],
        ),
        workload("relation sort, pruned", |n| json!(n), sorted, vec![pruned_sort(dialect)]),
        workload("populate * of 25", id, |id| json!({"status": "published", "filters": {"id": {"$gt": id}}, "limit": 25, "populate": "*"}), live),
        workload("landing page", document, |id| json!({"documentId": id, "populate": landing_page()}), one),
        workload(
            "100 landing pages",
            id,
            |id| json!({"filters": {"id": {"$gt": id}}, "limit": 100, "populate": landing_page()}),
            pages(&format!("{DRAFTS} AND restaurant.id > ?"), "LIMIT 100"),
        ),
    ]
}
