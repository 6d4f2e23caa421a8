//! The registers in a memory-mapped window: UIO, a PCI resource or `/dev/mem`.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use leadscrew_protocol::compumotor::{Bus, Register};
use memmap2::{MmapOptions, MmapRaw};

pub(super) struct Window {
    /// One byte for each register.
    registers: [MmapRaw; 2],
    /// Holds the lock.
    _file: File,
}

impl Window {
    /// The offsets must lie within the file.
    pub fn map(file: File, [data, control]: [u64; 2]) -> io::Result<Self> {
        let map = |offset| MmapOptions::new().offset(offset).len(1).map_raw(&file);
        Ok(Self { registers: [map(data)?, map(control)?], _file: file })
    }
}

impl Bus for Window {
    fn read(&mut self, register: Register) -> io::Result<u8> {
        // SAFETY: the pointer is to a mapping of one byte that `self` keeps alive. No reference to
        // that byte exists, so the card may change it at any time.
        Ok(unsafe { self.registers[register as usize].as_ptr().read_volatile() })
    }

    fn write(&mut self, register: Register, byte: u8) -> io::Result<()> {
        // SAFETY: as for reading, and the mapping is writable.
        unsafe { self.registers[register as usize].as_mut_ptr().write_volatile(byte) };
        Ok(())
    }
}
