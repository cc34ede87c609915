//! How the switches of a front end stand.

use super::Core;
use crate::music::Name;

impl Core {
    pub fn muted_and_soloed(&self) -> [Vec<Name>; 2] {
        let lineup = &self.now.lineup;
        let those = |is_wanted: &dyn Fn(&Name) -> bool| lineup.names().into_iter().filter(is_wanted).collect();
        [those(&|name| lineup.is_muted(name)), those(&|name| lineup.is_soloed(name))]
    }

    pub fn can_undo_and_redo(&self) -> [bool; 2] {
        [!self.undo.is_empty(), !self.redo.is_empty()]
    }

    pub fn scene_names(&self) -> Vec<&Name> {
        self.scenes.keys().collect()
    }
}
