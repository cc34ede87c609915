fn main() -> std::process::ExitCode {
    octave::run_command_line()
}
