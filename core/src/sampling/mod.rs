//! What the host's samplers share with their back ends: the requests, the results and the noise.

pub(crate) mod lookahead;
pub(crate) mod noise;
pub(crate) mod rollouts;
