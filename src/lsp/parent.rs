//! Notices that the editor has died. That usually closes our input, but another process may hold
//! the pipe open.

const INTERVAL: std::time::Duration = std::time::Duration::from_millis(200);

/// Ends when the process `client` does.
pub(super) async fn death_of(client: u32) {
    // A process that we cannot see at the start runs in another container.
    if !exists(client) {
        return std::future::pending().await;
    }
    while exists(client) && !is_zombie(client) {
        tokio::time::sleep(INTERVAL).await;
    }
}

/// Ends when the process that started the server does, even if nobody has waited for it.
#[cfg(unix)]
pub(super) fn orphaned() -> impl Future<Output = ()> {
    let parent = std::os::unix::process::parent_id();
    async move {
        while std::os::unix::process::parent_id() == parent {
            tokio::time::sleep(INTERVAL).await;
        }
    }
}

#[cfg(not(unix))]
pub(super) fn orphaned() -> impl Future<Output = ()> {
    std::future::pending()
}

#[cfg(unix)]
fn exists(process: u32) -> bool {
    let process = nix::unistd::Pid::from_raw(process as i32);
    nix::sys::signal::kill(process, None) != Err(nix::errno::Errno::ESRCH)
}

#[cfg(not(unix))]
fn exists(_: u32) -> bool {
    false
}

/// Only Linux tells.
fn is_zombie(process: u32) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"));
    status.is_ok_and(|status| status.contains("State:\tZ"))
}
