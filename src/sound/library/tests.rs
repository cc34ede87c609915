use std::sync::atomic::AtomicUsize;

use super::*;

/// Ten thousand bytes once it is decoded. It counts how often it is read.
struct Counted(Arc<AtomicUsize>);

impl SoundPath for Counted {
    fn label(&self) -> String {
        "counted".into()
    }

    fn files(&self) -> Vec<Box<dyn SoundPath>> {
        Vec::new()
    }

    fn read(&self) -> Result<Vec<u8>, String> {
        self.0.fetch_add(1, Ordering::Relaxed);
        let header = [24, 10_000, 3, 8000, 1].map(u32::to_be_bytes);
        Ok([b".snd", header.as_flattened(), &[9; 10_000]].concat())
    }
}

#[test]
fn the_files_that_were_used_longest_ago_make_room_unless_a_note_has_them() {
    let (library, reads) = (Library::with_room(30_000), Arc::<AtomicUsize>::default());
    let files: Vec<_> = (0..5).map(|_| SampleFile::at(Box::new(Counted(Arc::clone(&reads))))).collect();
    let load = |index: usize| library.load(&files[index], library.use_count()).ok().flatten();
    let in_memory = || files.iter().map(|file| lock(&file.sample).is_some()).collect::<Vec<_>>();
    let sounding: Vec<_> = load(0).unwrap().patches(crate::music::Velocity::DEFAULT).collect();
    [1, 2, 1, 3].into_iter().for_each(|index| assert!(load(index).is_some()));
    assert_eq!((in_memory(), reads.load(Ordering::Relaxed)), (vec![true, true, false, true, false], 4));
    let announced = [load(1), load(3)];
    assert!(load(4).is_none() && load(2).is_none());
    assert_eq!(library.take_troubles().len(), 1);
    drop((sounding, announced));
    assert!(load(4).is_some());
    assert_eq!(in_memory(), [false, true, false, true, true]);
}
