fn main() -> std::process::ExitCode {
    tla_induct::cli::run()
}
