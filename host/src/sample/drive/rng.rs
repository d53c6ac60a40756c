//! Random numbers from the samplers' noise streams.

use hpi_core::backend::{key, normals, word};
use hpi_core::rigid::Vector;

pub(crate) struct Rng {
    key: [u32; 2],
    position: u32,
}

impl Rng {
    pub fn new(seed: u64, stream: u32) -> Self {
        Self { key: key(seed, stream), position: 0 }
    }

    fn word(&mut self) -> u32 {
        self.position += 1;
        word(self.key, self.position)
    }

    pub fn between(&mut self, [least, most]: [f64; 2]) -> f64 {
        least + (most - least) * (f64::from(self.word()) + 0.5) / 2f64.powi(32)
    }

    pub fn chance(&mut self, share: f64) -> bool {
        self.between([0.0, 1.0]) < share
    }

    pub fn normals(&mut self) -> Vector<f32> {
        let ([x, y], [z, _]) = (normals(self.word()), normals(self.word()));
        Vector::new(x as f32, y as f32, z as f32)
    }
}
