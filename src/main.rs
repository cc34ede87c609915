fn main() {
    let a: Vec<String> = std::env::args().collect();
    std::process::exit(i32::from(!octave::build(&a[2], &a[4])))
}
