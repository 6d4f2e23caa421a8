//! Text commands for the slide loader. While it works, all but `SLSTATUS` are refused.

use super::{Fixed, High, LoaderStatus, Shape};

choice! {
    /// A change to the whole list of selected slides.
    pub enum ListEdit: i16 { Clear = -1, Rewind = 1, AddAll = 999 }
}

record! {
    /// A place in a cassette.
    #[derive(Copy, Eq)]
    pub struct Slot { cassette: u8 [1..=2], slot: u8 [1..=25] }

    /// A slide in the list.
    pub struct Listed {
        /// Its place in the list, from 1.
        position: u16,
        /// Its cassette times 100, plus its slot.
        place: u16,
    }
}

commands! {
    /// Text commands for the slide loader.
    pub enum LoaderCommand: High, "Text: slide loader", "section 11";

    /// Runs every axis of the loader to its limit switch, and loads their working speeds.
    "SLINIT" "SLINIT" InitialiseLoader {}, moves, once, guess("that the reply comes at once");
    /// Puts back any slide on the stage and fetches the next of the list, whose place it gives.
    "SLNEXT" "SLNEXT" NextSlide {} -> u16, moves, once;
    /// Puts the slide on the stage back where it came from, and gives its place in the list.
    "SLUNLOAD" "SLUNLOAD" UnloadSlide { position: Option<u16> [1..=50] } -> Option<u16>, moves, once;
    /// Fetches a slide onto the stage.
    "SLGET" "SLGET" GetSlide(Slot), moves, once;
    /// Puts the slide on the stage into a slot.
    "SLPUT" "SLPUT" PutSlide(Slot), moves, once;
    /// Adds a slide to the list, and gives its place there.
    "SLSELECT" "SLSELECT" SelectSlide(Slot) -> u16, once;
    /// Clears the list, rewinds it, or adds every slide.
    "SLSELECT" "SLSELECT" EditList { edit: ListEdit }, once;
    /// Reads the list.
    "SLSELECT" "SLSELECT" ReadList {} -> Vec<Listed>, reads, traits(Shape::Lines);
    /// With `?`, reads the present place in the list.
    "SLSELECT" "SLSELECT" ReadListPosition { query: Fixed<'?'> } -> u16, reads;
    /// With `0`, reads which cassettes are installed.
    "SLCONFIG" "SLCONFIG" ReadCassettes { query: Fixed<'0'> } -> Vec<u8>, reads;
    /// Declares a cassette installed.
    "SLCONFIG" "SLCONFIG" InstallCassette {
        /// -1 removes them all.
        cassette: i16 [-1..=2],
    };
    /// Reads the loader's state, and clears its error.
    "SLSTATUS" "SLSTATUS" ReadLoader {} -> LoaderStatus, reads, once;
    /// Brings the arm home.
    "SLHOME" "SLHOME" HomeArm {}, moves, once;
}
