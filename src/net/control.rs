//! The channel by which `gatehouse ctl` reaches a running proxy.
//!
//! The proxy listens on a loopback port, and writes the port and a token to a file that only its own user can read. A
//! request is one line of JSON. The response is also one line, and any progress lines of a job come before it.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio_util::task::TaskTracker;

use crate::commands;
use crate::config::secrets;
use crate::hosting::disk::FileLock;
use crate::services::{ConsoleOutput, Progress, ProgressSender, Services};

const FILE: &str = "data/control.json";
/// Only the process that holds this lock may write [`FILE`].
const LOCK_FILE: &str = "data/control.lock";
const LOCK_RETRY: Duration = Duration::from_millis(250);
const MAX_REQUEST: u64 = 64 << 10;
const MAX_RESPONSE: u64 = 64 << 20;
const MAX_CLIENTS: usize = 64;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Deserialize, Serialize)]
struct ControlEndpoint {
    address: SocketAddr,
    token: String,
}

#[derive(Deserialize, Serialize)]
struct ControlRequest {
    token: String,
    line: String,
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum ControlResponse {
    Done(ConsoleOutput),
    Going(Progress),
}

pub struct ControlServer {
    listener: TcpListener,
    token: Arc<str>,
    file: PathBuf,
}

/// Writes the endpoint file, unless `ctl` already reaches another proxy in the same folder. This function blocks.
fn publish(services: &Services, endpoint: &str) -> io::Result<bool> {
    let folder = &services.config().folder;
    let Some(lock) = FileLock::try_take(&folder.join(LOCK_FILE))? else { return Ok(false) };
    secrets::write_private(&folder.join(FILE), endpoint)?;
    services.drain.hold(lock);
    Ok(true)
}

async fn publish_when_free(services: Arc<Services>, endpoint: String) {
    while !services.drain.is_begun() && !services.stopping.is_cancelled() {
        let (services, endpoint) = (services.clone(), endpoint.clone());
        if let Ok(Ok(true)) = tokio::task::spawn_blocking(move || publish(&services, &endpoint)).await {
            return tracing::info!("`gatehouse ctl` now reaches this proxy");
        }
        tokio::time::sleep(LOCK_RETRY).await;
    }
}

impl ControlServer {
    pub async fn open(services: &Arc<Services>) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let endpoint = ControlEndpoint { address: listener.local_addr()?, token: secrets::generate()? };
        let text = serde_json::to_string(&endpoint)?;
        let file = services.config().folder.join(FILE);
        if !publish(services, &text)? {
            tracing::warn!(
                "another proxy is running in this folder, and `gatehouse ctl` reaches that proxy until it stops or drains"
            );
            tokio::spawn(publish_when_free(services.clone(), text));
        }
        Ok(Self { listener, token: endpoint.token.into(), file })
    }

    pub async fn serve(self, services: Arc<Services>) {
        let permits = Arc::new(Semaphore::new(MAX_CLIENTS));
        let tasks = TaskTracker::new();
        let accepting = async {
            while let Ok(permit) = permits.clone().acquire_owned().await {
                let Ok((stream, _)) = self.listener.accept().await else {
                    tokio::time::sleep(REQUEST_TIMEOUT).await;
                    continue;
                };
                let answering = handle_request(services.clone(), self.token.clone(), stream);
                tasks.spawn(async move {
                    if let Err(error) = answering.await {
                        tracing::debug!("a control request failed: {error}");
                    }
                    drop(permit);
                });
            }
        };
        services.stopping.run_until_cancelled(accepting).await;
        // After a drain, the file belongs to the next process.
        if tokio::fs::read_to_string(&self.file).await.is_ok_and(|endpoint| endpoint.contains(&*self.token)) {
            _ = tokio::fs::remove_file(&self.file).await;
        }
        // The command that stopped the proxy still needs its response.
        tasks.close();
        _ = tokio::time::timeout(REQUEST_TIMEOUT, tasks.wait()).await;
    }
}

async fn handle_request(services: Arc<Services>, token: Arc<str>, mut stream: TcpStream) -> io::Result<()> {
    let request: ControlRequest =
        tokio::time::timeout(REQUEST_TIMEOUT, receive(&mut BufReader::new(&mut stream), MAX_REQUEST)).await??;
    verify_slices_are_equal(request.token.as_bytes(), token.as_bytes()).map_err(|_| io::ErrorKind::PermissionDenied)?;
    let (progress_sender, mut progress) = watch::channel(Progress::default());
    let mut running = std::pin::pin!(commands::run_on_console(services, &request.line, Some(progress_sender)));
    loop {
        tokio::select! {
            printed = &mut running => return send(&mut stream, &ControlResponse::Done(printed)).await,
            Ok(()) = progress.changed() => {
                let latest = progress.borrow().clone();
                send(&mut stream, &ControlResponse::Going(latest)).await?;
            }
        }
    }
}

/// Returns whether a proxy is running with the `proxy.yml` in this folder. This function blocks.
pub fn is_running(folder: &Path) -> bool {
    let endpoint = std::fs::read(folder.join(FILE))
        .ok()
        .and_then(|endpoint| serde_json::from_slice::<ControlEndpoint>(&endpoint).ok());
    endpoint.is_some_and(|endpoint| std::net::TcpStream::connect(endpoint.address).is_ok())
}

/// Runs a command in the proxy whose `proxy.yml` is in this folder.
pub async fn request(folder: &Path, line: String, progress_sender: &ProgressSender) -> io::Result<ConsoleOutput> {
    let ControlEndpoint { address, token } = serde_json::from_slice(&tokio::fs::read(folder.join(FILE)).await?)?;
    let mut stream = TcpStream::connect(address).await?;
    send(&mut stream, &ControlRequest { token, line }).await?;
    let mut stream = BufReader::new(stream);
    loop {
        match receive(&mut stream, MAX_RESPONSE).await? {
            ControlResponse::Done(printed) => return Ok(printed),
            ControlResponse::Going(progress) => _ = progress_sender.send(progress),
        }
    }
}

async fn send(stream: &mut TcpStream, value: &impl Serialize) -> io::Result<()> {
    stream.write_all(format!("{}\n", serde_json::to_string(value)?).as_bytes()).await
}

async fn receive<T: DeserializeOwned>(stream: &mut (impl AsyncBufRead + Unpin), limit: u64) -> io::Result<T> {
    let mut line = String::new();
    stream.take(limit).read_line(&mut line).await?;
    Ok(serde_json::from_str(&line)?)
}
