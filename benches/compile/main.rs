//! The cost of compiling: against building the same SQL directly with sea-query, and as requests
//! grow.

mod direct;

use std::cell::Cell;
use std::hint::black_box;
use std::time::Instant;

use strapi_sql::{Compiler, Dialect, Documents, Operation, Params, Policy, Query, Schema, field};

#[global_allocator]
static MEMORY: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const LIST: &str = "filters[stars][$gte]=4&filters[cuisine][$eq]=french&filters[chef][name][$eq]=Aster&sort=name:desc&pagination[limit]=25";
const LANDING: &str = "populate[cover]=true&populate[gallery]=true&populate[hours]=true&populate[categories]=true\
    &populate[chef][populate]=photo,links&populate[seo][populate]=*&populate[blocks][on][page.hero][populate]=*\
    &populate[blocks][on][page.quote]=true&populate[blocks][on][page.menu][populate][sections][populate]=dishes";

/// The median microseconds of each of two jobs, which take turns.
fn race(jobs: [&dyn Fn() -> String; 2], rounds: usize) -> [f64; 2] {
    let mut times = [vec![], vec![]];
    for _ in 0..rounds {
        for (job, times) in jobs.iter().zip(&mut times) {
            let start = Instant::now();
            black_box(job());
            times.push(start.elapsed().as_secs_f64() * 1e6);
        }
    }
    times.map(|mut times| *times.select_nth_unstable_by(rounds / 2, f64::total_cmp).1)
}

fn peak_bytes(job: &dyn Fn() -> String) -> f64 {
    MEMORY.reset_peak_usage();
    let before = MEMORY.current_usage();
    black_box(job());
    (MEMORY.peak_usage() - before) as f64
}

/// Each request builds its policy and sets it, against one compiler that has its policy already.
fn policies(schema: &Schema) {
    println!("\nA policy for each request, then one that all share");
    let policy = |tenant: u32| {
        Policy::new()
            .published_only()
            .forbid([Operation::Delete])
            .rows("api::restaurant.restaurant", field("visitors").eq(tenant))
            .rows("api::chef.chef", field("age").eq(tenant))
    };
    let base = Compiler::new(schema, Dialect::Postgres);
    let shared = base.clone().policy(policy(0)).unwrap();
    let tenants = Cell::new(0);
    for (name, query) in [("filtered list", LIST), ("landing page", LANDING)] {
        let compile = |compiler: &Compiler| {
            let restaurants = compiler.documents("api::restaurant.restaurant").unwrap();
            let page = restaurants
                .find_page(&Params::from_query(query).unwrap())
                .unwrap();
            page.queries().map(Query::sql).collect()
        };
        let own = || {
            compile(
                &base
                    .clone()
                    .policy(policy(tenants.replace(tenants.get() + 1)))
                    .unwrap(),
            )
        };
        let [own, shared] = race([&own, &|| compile(&shared)], 20_000);
        println!(
            "  {name:20}{own:10.1} µs{shared:10.1} µs{:8.2}x",
            own / shared
        );
    }
}

fn main() {
    let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dining")).unwrap();
    let new = || {
        Compiler::new(&schema, Dialect::Postgres)
            .documents("api::restaurant.restaurant")
            .unwrap()
    };
    let list = |on: &Documents, query: &str| {
        on.find_many(&Params::from_query(query).unwrap())
            .unwrap()
            .sql()
            .to_owned()
    };
    let landing = |on: &Documents| {
        on.find_one("a", &Params::from_query(LANDING).unwrap())
            .unwrap()
            .sql()
            .to_owned()
    };
    // A new compiler has kept no SQL.
    let (many, used) = (|query: &str| list(&new(), query), new());

    println!("\nQuery string to SQL, then the same SQL built directly with sea-query");
    let pairs: [(_, [&dyn Fn() -> String; 2]); 4] = [
        ("filtered list, first", [&|| many(LIST), &direct::list]),
        (
            "filtered list, again",
            [&|| list(&used, LIST), &direct::list],
        ),
        (
            "landing page, first",
            [&|| landing(&new()), &direct::landing],
        ),
        (
            "landing page, again",
            [&|| landing(&used), &direct::landing],
        ),
    ];
    for (name, jobs) in pairs {
        assert_eq!(
            direct::without_limits(&jobs[0]()),
            direct::without_limits(&jobs[1]())
        );
        let [ours, direct] = race(jobs, 5_000);
        println!(
            "  {name:20}{ours:10.1} µs{direct:10.1} µs{:8.2}x",
            ours / direct
        );
    }

    policies(&schema);

    // Each request has a populate of its own, as a hostile client's would.
    let (flooded, before) = (new(), MEMORY.current_usage());
    for n in 0..5_000 {
        list(
            &flooded,
            &format!("{LANDING}&populate[reviews][filters][score]={n}"),
        );
    }
    println!(
        "  kept after 5,000 populates: {:.1} MiB",
        (MEMORY.current_usage() - before) as f64 / 1048576.0
    );

    println!("\nTen times the size: time, and peak memory");
    let terms = |count: usize| {
        (0..count)
            .map(|n| format!("filters[$or][{n}][chef][age][$eq]={n}&"))
            .collect::<String>()
    };
    let items = |count: usize| {
        (0..count)
            .map(|n| format!("filters[id][$in][{n}]={n}&"))
            .collect::<String>()
    };
    // One path has 6 nodes, and twelve have 63.
    let nodes = |count: usize| {
        let links = ["parent", "branches", "similar", "localizations"];
        let path = |n: usize| {
            format!(
                "populate={}.{}.parent.chef.mentor.photo&",
                links[n / 4],
                links[n % 4]
            )
        };
        (0..count).map(path).collect::<String>()
    };
    for (name, small, large) in [
        ("filter terms", terms(90), terms(900)),
        ("list items", items(1_000), items(10_000)),
        ("populate nodes", nodes(1), nodes(12)),
    ] {
        let jobs: [&dyn Fn() -> String; 2] = [&|| many(&small), &|| many(&large)];
        let ([small, large], [light, heavy]) = (race(jobs, 200), jobs.map(peak_bytes));
        println!(
            "  {name:20}{small:10.1} µs{large:10.1} µs{:8.2}x{:8.2}x",
            large / small,
            heavy / light
        );
    }
}
