//! `strapi-sql serve` as a child process.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;
use ureq::http::{Request, Response};

use super::binary;

pub const SALT: &str = "pepper";

pub struct Server {
    process: Option<Child>,
    address: String,
}

impl Server {
    pub fn start(url: &str, flags: &[&str]) -> Self {
        let mut process = binary()
            .args(["serve", "--port=0", "--db", url])
            .args(flags)
            .env("API_TOKEN_SALT", SALT)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        let mut out = BufReader::new(process.stdout.take().unwrap());
        out.read_line(&mut line).unwrap();
        let Some(address) = line.trim().strip_prefix("listening on ") else {
            panic!("{:?}", process.wait_with_output());
        };
        Self {
            address: address.to_owned(),
            process: Some(process),
        }
    }

    pub fn send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Response<Value> {
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.address));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None);
        let response = config.build().new_agent().run(request.body(body).unwrap());
        response.unwrap().map(|mut body| {
            serde_json::from_str(&body.read_to_string().unwrap()).unwrap_or_default()
        })
    }

    pub fn status(&self, path: &str, token: Option<&str>) -> u16 {
        let bearer = token.map(|token| format!("Bearer {token}"));
        let header = bearer.as_deref().map(|bearer| ("authorization", bearer));
        let response = self.send("GET", path, header.as_slice(), "");
        response.status().as_u16()
    }

    /// Sends SIGTERM, and waits for the exit.
    pub fn stop(mut self) -> Output {
        let process = self.process.take().unwrap();
        let kill = format!("kill {}", process.id());
        let killed = Command::new("sh").args(["-c", &kill]).status();
        assert!(killed.unwrap().success());
        process.wait_with_output().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().ok();
            process.wait().ok();
        }
    }
}
