#![no_main]

use strapi_sql::{Page, Params};
use strapi_sql_fuzz::{compile, restaurants};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let sort = "name,rating:desc,inspectedAt:nulls-last,openedOn,opensAt,isOpen,visitors";
    let params = Params::new().fields(["id"]).sort(sort).page_size(1);
    compile(text, Ok(params.clone().after(text)));

    // Noise rarely passes the checksum, so the input also serves as a row, whose cursor then goes
    // back in.
    let first = restaurants(text)
        .find_page(&params.clone().after(""))
        .unwrap();
    if let Ok(page) = first.decode::<Page>(&[text, text], None) {
        compile(
            text,
            Ok(params.after(page.meta.pagination.next_cursor.unwrap())),
        );
    }
});
