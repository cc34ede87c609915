//! What stands in for `jack.rs` where the MIDI system is the machine's own, and lasts as long as that.

#[derive(Clone, Copy)]
pub struct ServerRun;

impl ServerRun {
    pub fn present() -> Option<ServerRun> {
        Some(ServerRun)
    }

    pub fn is_over(self) -> bool {
        false
    }

    pub fn period(self) -> Option<(u32, u32)> {
        None
    }
}
