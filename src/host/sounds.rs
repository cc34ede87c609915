//! Fetching the synth's sounds: the built-in ones, a SoundFont, and a kit's folder.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex};

use crate::base::diagnostic::{Diagnostic, Result, cannot_read};

use crate::base::words::{listed, reason};

use crate::base::locks::lock;
use crate::host::sound_files::{DiskPath, entries};
use crate::sound::{DRUM_BANK, Drum, Font, FontBytes, Kit, SoundPath, Sounds, drum_named};

pub static BUILT_IN_FONT: &[u8] = include_bytes!("../../assets/sounds.sf3");
/// So many of the files that are left out for one reason are named.
const LISTED: usize = 20;

pub struct FontFile<T>(pub Mutex<T>);

impl<T: Read + Seek + Send> FontBytes for FontFile<T> {
    fn size(&self) -> io::Result<u64> {
        lock(&self.0).seek(SeekFrom::End(0))
    }

    fn read(&self, place: Range<u64>) -> io::Result<Vec<u8>> {
        let mut file = lock(&self.0);
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(place.start))?;
        file.by_ref().take(place.end - place.start).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// All share one copy of the decoded samples.
pub fn built_in() -> Sounds {
    static SOUNDS: LazyLock<Sounds> = LazyLock::new(|| Sounds::new(Arc::new(BUILT_IN_FONT)));
    SOUNDS.clone()
}

/// With the warnings.
pub fn load(soundfont: Option<&Path>, kit: Option<&Path>) -> Result<(Sounds, Vec<Diagnostic>)> {
    let mut sounds = built_in();
    let mut warnings = Vec::new();
    if let Some(path) = soundfont {
        let font = File::open(path).and_then(|file| Font::read(Arc::new(FontFile(Mutex::new(file)))));
        let font = font.map_err(|error| cannot_read(path, &reason(&error)))?;
        if !font.has_sound() {
            return Err(cannot_read(path, &"the samples of this SoundFont are silent or damaged"));
        } else if font.preset(DRUM_BANK, 0).is_none() {
            let message = format!("{} has no drum bank, so the drums are the built-in ones", path.display());
            warnings.push(Diagnostic::warning(message));
        }
        sounds.font = Some(Arc::new(font));
    }
    if let Some(folder) = kit {
        let (kit, warning) = load_kit(folder)?;
        sounds.kit = Arc::new(kit);
        warnings.extend(warning);
    }
    Ok((sounds, warnings))
}

/// The warning lists the files that are not used.
pub fn load_kit(folder: &Path) -> Result<(Kit, Option<Diagnostic>)> {
    let mut kit = Kit::default();
    let mut unused = BTreeMap::<String, Vec<String>>::new();
    for path in entries(folder).map_err(|error| cannot_read(folder, &reason(&error)))? {
        let name = if path.is_dir() { path.file_name() } else { path.file_stem() }.unwrap_or_default();

        let drum = match drum_named(&name.to_string_lossy()) {
            None => Err("no drum has this name".to_owned()),
            Some(key) => match DiskPath(path.clone()).files() {
                files if kit.has(key) && !files.is_empty() => Err("another file has its drum".to_owned()),
                files => Drum::read(files).map(|drum| (key, drum)),
            },
        };
        match drum {
            Ok((key, drum)) => kit.insert(key, drum),
            Err(why) => {
                unused.entry(why).or_default().push(path.file_name().unwrap_or_default().to_string_lossy().into())
            }
        }
    }
    let group = |(why, mut names): (String, Vec<String>)| {
        let more = names.split_off(names.len().min(LISTED)).len();
        names.extend((more > 0).then(|| format!("{more} more")));
        listed(names).map(|names| format!("{names} ({why})"))
    };
    let unused = unused.into_iter().filter_map(group).collect::<Vec<_>>().join("; ");
    let folder = folder.display();
    let message = match (kit.is_empty(), unused.is_empty()) {
        (true, true) => Some(format!("{folder} is empty")),
        (true, false) => Some(format!("nothing in {folder} is used: {unused}")),
        (false, false) => Some(format!("not used from {folder}: {unused}")),
        (false, true) => None,
    };
    let hint = "a kit has WAV, AIFF, FLAC, Ogg Vorbis or MP3 files, named after drums: \
                    `kick.wav`, `BD.flac` or `38.wav`; `:help drums` lists the names";
    Ok((kit, message.map(|message| Diagnostic::warning(message).hint(hint))))
}
