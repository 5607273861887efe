/// Values are many and small, and this allocator makes the evaluator much faster.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tla_induct::cli::run()
}
