#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod launch;

fn main() -> std::process::ExitCode {
    // SAFETY: nothing has run yet.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        launch::prepare();
    }
    octave::run_command_line()
}
