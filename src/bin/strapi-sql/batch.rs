//! `batch`: one JSON request a line in, one JSON answer a line out.

use std::io::{BufRead, Read, Write};

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use strapi_sql::{Code, Compiler, Connection, Database, Error, Limits, Params, Response, Rest, Result, Session};

use crate::failure::Failure;

const ACTIONS: &str = "findOne, findFirst, findMany, count, create, update, delete, publish, unpublish, discardDraft";

#[derive(Deserialize)]
struct Request<'a> {
    url: Option<String>,
    method: Option<String>,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
    uid: Option<String>,
    action: Option<String>,
    #[serde(default)]
    params: Value,
}

struct Server<'a> {
    database: Database,
    /// One connection for all requests, since a pool checks a connection each time that it lends one.
    session: Option<Session<'static>>,
    compiler: &'a Compiler,
    rest: Rest,
    statements: u64,
}

pub async fn serve(
    database: Database,
    session: Session<'static>,
    compiler: &Compiler,
    stats: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let mut server = Server { database, session: Some(session), compiler, rest: Rest::new(compiler), statements: 0 };
    let limits = Limits::default();
    let longest = 2 * (limits.data_bytes + limits.params_bytes);
    let (mut input, mut line) = (std::io::stdin().lock(), vec![]);
    while input.by_ref().take(longest as u64).read_until(b'\n', &mut line)? > 0 {
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
        server.statements = 0;
        let members = if line.len() == longest && !line.ends_with(b"\n") {
            input.skip_until(b'\n')?;
            Some(refusal(&Error::new(Code::LimitExceeded, format!("the line is past the limit of {longest} bytes"))))
        } else if text.is_empty() {
            None
        } else {
            Some(server.answer(text).await)
        };
        if let Some(members) = members {
            out.write_all(b"{")?;
            out.write_all(members.as_bytes())?;
            if stats {
                write!(out, r#","stats":{{"statements":{}}}"#, server.statements)?;
            }
            out.write_all(b"}\n")?;
            out.flush()?;
        }
        line.clear();
    }
    Ok(())
}

fn refusal(error: &Error) -> String {
    format!(r#""error":{}"#, json!(error))
}

fn bad_request(message: impl Into<String>) -> Error {
    Error::new(Code::InvalidParameter, message)
}

impl Server<'_> {
    /// The members of the answer's object.
    async fn answer(&mut self, line: &[u8]) -> String {
        let request: Request = match serde_json::from_slice(line) {
            Ok(request) => request,
            Err(error) => return refusal(&bad_request(format!("the line is not a JSON request: {error}"))),
        };
        let mut result = self.attempt(&request).await;
        // The held connection may have died while idle. Nothing ran on it then, so even a write can be tried again.
        if self.session.is_none() && (self.statements == 0 || !request.is_write()) {
            result = self.attempt(&request).await;
        }
        result.unwrap_or_else(|error| match request.url {
            None => refusal(&error),
            Some(_) => {
                if error.status() >= 500 {
                    let _ = writeln!(std::io::stderr(), "error: {error}");
                }
                rest_members(error.into())
            }
        })
    }

    async fn attempt(&mut self, request: &Request<'_>) -> Result<String> {
        let mut session = match self.session.take() {
            Some(session) => session,
            None => self.database.session().await?,
        };
        let before = session.statements_sent();
        let result = match &request.url {
            Some(url) => {
                let (method, body) =
                    (request.method.as_deref().unwrap_or("GET"), request.body.map_or("", RawValue::get));
                async { session.respond(&self.rest.route(method, url, body.as_bytes())?).await.map(rest_members) }.await
            }
            None => call(&mut session, self.compiler, request).await.map(|mut json| {
                json.insert_str(0, r#""result":"#);
                json
            }),
        };
        self.statements = session.statements_sent() - before;
        self.session = Some(session).filter(|_| !result.as_ref().is_err_and(|error| error.code() == Code::Unavailable));
        result
    }
}

impl Request<'_> {
    fn is_write(&self) -> bool {
        match (&self.url, self.action.as_deref()) {
            (Some(_), _) => self.method.as_ref().is_some_and(|method| !method.eq_ignore_ascii_case("GET")),
            (None, action) => !matches!(action, Some("findOne" | "findFirst" | "findMany" | "count")),
        }
    }
}

fn rest_members(response: Response) -> String {
    format!(r#""status":{},"body":{}"#, response.status, response.body.as_deref().unwrap_or("null"))
}

/// A call of the Document Service.
async fn call(session: &mut Session<'_>, compiler: &Compiler, request: &Request<'_>) -> Result<String> {
    let (Some(uid), Some(action)) = (&request.uid, &request.action) else {
        return Err(bad_request(r#"expected {"url": …} or {"uid": …, "action": …}"#));
    };
    let documents = compiler.documents(uid)?;
    let mut params = request.params.clone();
    let mut take = |key| params.as_object_mut().and_then(|entries| entries.shift_remove(key)).unwrap_or_default();
    let (id, data) = (take("documentId"), take("data"));
    let id = || id.as_str().ok_or_else(|| bad_request(format!("{action} needs a documentId, as text")));
    let params = Params::from_json(&params)?;
    let query = match action.as_str() {
        "findOne" => documents.find_one(id()?, &params)?,
        "findFirst" => documents.find_first(&params)?,
        "findMany" => documents.find_many(&params)?,
        "count" => documents.count(&params)?,
        _ => {
            let write = match action.as_str() {
                "create" => documents.create(&data, &params)?,
                "update" => documents.update(id()?, &data, &params)?,
                "delete" => documents.delete(id()?, &params)?,
                "publish" => documents.publish(id()?, &params)?,
                "unpublish" => documents.unpublish(id()?, &params)?,
                "discardDraft" => documents.discard_draft(id()?, &params)?,
                _ => return Err(bad_request(format!("expected one of the actions {ACTIONS}"))),
            };
            return session.write::<Box<RawValue>>(&write).await.map(|json| json.get().to_owned());
        }
    };
    query.decode_json(&session.query(query.statement()).await?)
}
