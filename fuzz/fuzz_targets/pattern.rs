//! The text inside a pattern's quotes, and its steps. A loop of it must give the notes of so many bars.
#![no_main]

fn strikes(track: &str) -> Vec<&str> {
    let mut strikes: Vec<_> = track.lines().filter(|line| line.contains("NO(")).collect();
    strikes.sort_unstable();
    strikes
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (notation, steps) = text.split_once('\n').unwrap_or((text, ""));
    // The cycle and the older kinds of chance differ from pass to pass by design.
    if notation.contains('"')
        || steps.contains(['\n', '\r'])
        || ["cycle", "rand", "cho", "shuffle", "chance"].iter().any(|word| text.contains(word))
    {
        return;
    }
    let declaration = format!("p = \"{notation}\" {steps}\n");
    let mut session = octave::Session::new();
    let reply = session.run(&declaration);
    assert!(!reply.complaints().contains("type fault"), "{}", reply.complaints());
    if !reply.answers().starts_with("p : Pattern") || reply.answers().lines().count() > 1 {
        return;
    }
    let built = octave::compile("fuzz", format!("{declaration}main = p * 3"), &octave::Options::default());
    if let Ok(built) = built
        && !steps.contains(['=', '&'])
        && session.run("live a = p\n:wait 12").complaints().is_empty()
    {
        assert_eq!(strikes(&session.take().expect("a take").events()), strikes(&built.events()));
    }
});
