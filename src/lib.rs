mod compile;
mod diagnostic;
mod environment;
mod eval;
mod files;
mod limits;
mod music;
mod score;
mod smf;
mod source;
mod syntax;
mod system;
mod types;
pub fn build(input: &str, out: &str) -> bool {
    let mut sources = source::Sources::default();
    let source = sources.add(input, source::read_file(input.as_ref()).unwrap(), 1).unwrap();
    let show = |all: &[diagnostic::Diagnostic]| {
        all.iter().for_each(|d| eprintln!("{}", d.render(&sources, Default::default())))
    };
    match compile::compile(&source, &sources, 0) {
        Ok(c) => {
            show(&c.warnings);
            let bytes = smf::encode(&c.score.perform(Default::default()).unwrap()).unwrap();
            files::write_bytes(out.as_ref(), files::Content::Midi, files::Durability::Quick, &bytes).is_ok()
        }
        Err(e) => {
            show(&e);
            false
        }
    }
}
