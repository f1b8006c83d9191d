//! `batch`: one JSON request a line in, one JSON answer a line out.

use std::io::{BufRead, Read, Write};

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use strapi_sql::{
    Action, Code, Compiler, Connection, Error, GraphQl, Limits, Params, Query, Response, Rest,
    Result,
};

use crate::failure::Failure;
use crate::graphql;
use crate::store::Store;

const ACTIONS: &str = "findOne, findFirst, findMany, count, create, update, clone, delete, publish, unpublish, discardDraft";

#[derive(Deserialize)]
pub struct Line<'a> {
    pub url: Option<String>,
    method: Option<String>,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
    uid: Option<String>,
    action: Option<String>,
    #[serde(default)]
    params: Value,
}

/// A call of the Document Service.
pub struct Call<'l> {
    pub uid: &'l str,
    pub action: &'l str,
    pub params: Params,
    document_id: Value,
    data: Value,
}

enum Answer {
    /// JSON text.
    Result(String),
    Error(Error),
    Rest(Response),
}

/// What each line of output holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Report {
    Answer,
    WithStats,
}

struct Server<'a> {
    store: Store,
    is_lost: bool,
    compiler: &'a Compiler,
    rest: Rest,
    graphql: GraphQl,
    statements: u64,
}

pub async fn serve(
    store: Store,
    compiler: &Compiler,
    rest: Rest,
    report: Report,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let mut server = Server {
        store,
        is_lost: false,
        compiler,
        rest,
        graphql: GraphQl::new(compiler),
        statements: 0,
    };
    let limits = Limits::default();
    let longest = 2 * (limits.data_bytes + limits.params_bytes);
    let (mut input, mut line) = (as_utf8(std::io::stdin().lock())?, vec![]);
    while input
        .by_ref()
        .take(longest as u64)
        .read_until(b'\n', &mut line)?
        > 0
    {
        let text = line
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&line)
            .trim_ascii();
        server.statements = 0;
        let answer = if line.len() == longest && !line.ends_with(b"\n") {
            input.skip_until(b'\n')?;
            Some(Answer::Error(Error::new(
                Code::LimitExceeded,
                format!("the line is past the limit of {longest} bytes"),
            )))
        } else if text.is_empty() {
            None
        } else {
            Some(server.answer(text).await)
        };
        if let Some(answer) = answer {
            answer.print(
                (report == Report::WithStats).then_some(server.statements),
                out,
            )?;
        }
        line.clear();
    }
    Ok(())
}

/// PowerShell's `>` writes UTF-16. JSON starts with ASCII, so a zero byte marks it where no
/// byte-order mark does.
pub fn as_utf8(mut input: impl BufRead) -> std::io::Result<impl BufRead> {
    let unmarked = match input.fill_buf()? {
        [1..=127, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0, 1..=127, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    Ok(std::io::BufReader::new(
        decoder.encoding(unmarked).utf8_passthru(true).build(input),
    ))
}

impl Answer {
    fn print(&self, statements: Option<u64>, out: &mut impl Write) -> std::io::Result<()> {
        match self {
            Self::Result(json) => write!(out, r#"{{"result":{json}"#),
            Self::Error(error) => write!(out, r#"{{"error":{}"#, json!(error)),
            Self::Rest(Response { status, body, .. }) => {
                write!(
                    out,
                    r#"{{"status":{status},"body":{}"#,
                    body.as_deref().unwrap_or("null")
                )
            }
        }?;
        statements
            .iter()
            .try_for_each(|count| write!(out, r#","stats":{{"statements":{count}}}"#))?;
        out.write_all(b"}\n")?;
        out.flush()
    }
}

fn bad_request(message: impl Into<String>) -> Error {
    Error::new(Code::InvalidParameter, message)
}

impl Server<'_> {
    async fn answer(&mut self, line: &[u8]) -> Answer {
        let line = match str::from_utf8(line) {
            Ok(line) => line,
            Err(error) => {
                let at = error.valid_up_to() + 1;
                return Answer::Error(bad_request(format!(
                    "the line is not UTF-8 at byte {at}; save the input as UTF-8"
                )));
            }
        };
        let request: Line = match serde_json::from_str(line) {
            Ok(request) => request,
            Err(error) => {
                return Answer::Error(bad_request(format!(
                    "the line is not a JSON request: {error}"
                )));
            }
        };
        let result = match request.graphql_body() {
            Some(body) => self.answer_graphql(body).await,
            None => {
                let result = self.attempt(&request).await;
                match self.may_try_again(request.is_write(), self.statements) {
                    true => self.attempt(&request).await,
                    false => result,
                }
            }
        };
        result.unwrap_or_else(|error| match request.url {
            None => Answer::Error(error),
            Some(_) => {
                log(&error);
                Answer::Rest(error.into())
            }
        })
    }

    /// The held connection may have died while idle. Nothing ran on it then, so even a write can
    /// be tried again.
    fn may_try_again(&self, is_write: bool, statements: u64) -> bool {
        self.is_lost && (statements == 0 || !is_write)
    }

    async fn answer_graphql(&mut self, body: Result<&str>) -> Result<Answer> {
        let api = self.graphql.clone();
        let action = api.route(body?.as_bytes());
        let mut run = action.start();
        while let Some(step) = run.step() {
            let before = self.statements;
            let mut result = self.respond(step).await;
            if self.may_try_again(step.is_write(), self.statements - before) {
                result = self.respond(step).await;
            }
            run.record(result.inspect_err(log));
        }
        Ok(Answer::Rest(run.finish()))
    }

    async fn respond(&mut self, action: &Action<'_>) -> Result<Response> {
        self.counted(async |store, _, _| store.respond(action).await)
            .await
    }

    async fn attempt(&mut self, request: &Line<'_>) -> Result<Answer> {
        self.counted(async |store, compiler, rest| match &request.url {
            Some(url) => {
                let action = rest.route(request.method(), url, request.body().as_bytes())?;
                store.respond(&action).await.map(Answer::Rest)
            }
            None => call(store, compiler, request).await.map(Answer::Result),
        })
        .await
    }

    /// Runs `work` on a live connection, and counts its statements.
    async fn counted<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut Store, &Compiler, &Rest) -> Result<T>,
    ) -> Result<T> {
        if self.is_lost {
            self.store.reconnect().await?;
        }
        let before = self.store.statements_sent();
        let result = work(&mut self.store, self.compiler, &self.rest).await;
        self.statements += self.store.statements_sent() - before;
        self.is_lost = result
            .as_ref()
            .is_err_and(|error| error.code() == Code::Unavailable);
        result
    }
}

/// An answer keeps the cause of a server's fault to itself.
fn log(error: &Error) {
    if error.status() >= 500 {
        let _ = writeln!(std::io::stderr(), "error: {error}");
    }
}

impl Line<'_> {
    pub fn method(&self) -> &str {
        self.method.as_deref().unwrap_or("GET")
    }

    fn body(&self) -> &str {
        self.body.map_or("", RawValue::get)
    }

    /// `None` if the line is not for GraphQL's route.
    pub fn graphql_body(&self) -> Option<Result<&str>> {
        let is_graphql = self.url.as_deref().is_some_and(graphql::is_route);
        is_graphql.then(|| graphql::check_method(self.method()).map(|()| self.body()))
    }

    pub fn call(&self) -> Result<Call<'_>> {
        let (Some(uid), Some(action)) = (&self.uid, &self.action) else {
            return Err(bad_request(
                r#"expected {"url": …} or {"uid": …, "action": …}"#,
            ));
        };
        let mut params = self.params.clone();
        let mut take = |key| {
            params
                .as_object_mut()
                .and_then(|entries| entries.shift_remove(key))
                .unwrap_or_default()
        };
        let document_id = take("documentId");
        let data = take("data");
        Ok(Call {
            uid,
            action,
            params: Params::from_json(&params)?,
            document_id,
            data,
        })
    }
    fn is_write(&self) -> bool {
        match (&self.url, self.action.as_deref()) {
            (Some(_), _) => self
                .method
                .as_ref()
                .is_some_and(|method| !method.eq_ignore_ascii_case("GET")),
            (None, action) => {
                !matches!(action, Some("findOne" | "findFirst" | "findMany" | "count"))
            }
        }
    }
}

pub fn unknown_action() -> Error {
    bad_request(format!("expected one of the actions {ACTIONS}"))
}

async fn call(store: &mut Store, compiler: &Compiler, line: &Line<'_>) -> Result<String> {
    let Call {
        uid,
        action,
        params,
        document_id: id,
        data,
    } = line.call()?;
    let documents = compiler.documents(uid)?;
    let id = || {
        id.as_str()
            .ok_or_else(|| bad_request(format!("{action} needs a documentId, as text")))
    };
    match action {
        "findOne" => read(store, documents.find_one(id()?, &params)?).await,
        "findFirst" => read(store, documents.find_first(&params)?).await,
        "findMany" => read(store, documents.find_many(&params)?).await,
        "count" => read(store, documents.count(&params)?).await,
        "create" => write(store, documents.create(&data, &params)?).await,
        "update" => write(store, documents.update(id()?, &data, &params)?).await,
        "clone" => write(store, documents.clone_document(id()?, &data, &params)?).await,
        "delete" => write(store, documents.delete(id()?, &params)?).await,
        "publish" => write(store, documents.publish(id()?, &params)?).await,
        "unpublish" => write(store, documents.unpublish(id()?, &params)?).await,
        "discardDraft" => write(store, documents.discard_draft(id()?, &params)?).await,
        _ => Err(unknown_action()),
    }
}

async fn read(store: &mut Store, query: Query) -> Result<String> {
    query.decode_json(&store.query(query.statement()).await?)
}

async fn write(store: &mut Store, write: strapi_sql::Write<'_>) -> Result<String> {
    store
        .write(&write)
        .await
        .map(|json| Box::<str>::from(json).into())
}
