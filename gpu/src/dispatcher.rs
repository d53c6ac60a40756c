//! What every sampler has on the device: a job for the host to fill in, the other bindings, and paced submissions.

use crate::Gpu;
use crate::commands::{Commands, Memory};
use crate::error::{Error, classify};
use crate::pace::StepBudget;
use crate::pipeline::{self, Binding};
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use vulkano::VulkanObject;
use vulkano::buffer::Subbuffer;
use vulkano::descriptor_set::{DescriptorSet, WriteDescriptorSet};
use vulkano::pipeline::{ComputePipeline, PipelineLayout};

/// The invocations in a workgroup: two warps or one wavefront, and within what Vulkan promises.
pub(crate) const GROUP: usize = 64;

/// One submission: some steps of `groups` workgroups of paths for each of `origins`.
#[derive(Clone, Copy)]
pub(crate) struct Submission {
    pub groups: usize,
    pub origins: usize,
    pub steps: usize,
    /// The most steps in one of its dispatches.
    pub chunk_steps: usize,
}

pub(crate) struct Dispatcher {
    pub gpu: Gpu,
    layout: Arc<PipelineLayout>,
    /// It is binding zero.
    job: Subbuffer<[u32]>,
    set: Option<Arc<DescriptorSet>>,
    /// By the pipeline that rolls out, and the workgroups, origins and dispatches.
    recorded: HashMap<(ash::vk::Pipeline, [u32; 3]), Commands>,
    pace: StepBudget,
}

impl Dispatcher {
    /// For kernels with a job of at most this many words, and these `bindings` after it.
    pub fn new(gpu: &Gpu, job_words: usize, bindings: &[Binding]) -> Result<Self, Error> {
        Ok(Self {
            layout: pipeline::layout(gpu, &[&[Binding::Buffer], bindings].concat())?,
            job: gpu.buffer(job_words, Memory::Upload)?,
            set: None,
            recorded: HashMap::new(),
            pace: StepBudget::default(),
            gpu: gpu.clone(),
        })
    }

    pub fn compile(&self, source: &str, entry: &str) -> Result<Arc<ComputePipeline>, Error> {
        pipeline::compile(&self.gpu, &self.layout, source, entry)
    }

    /// Sets the bindings after the job.
    pub fn bind(&mut self, writes: impl IntoIterator<Item = WriteDescriptorSet>) -> Result<(), Error> {
        let writes = [WriteDescriptorSet::buffer(0, self.job.clone())].into_iter().chain(writes);
        let layout = self.layout.set_layouts()[0].clone();
        self.set = Some(DescriptorSet::new(self.gpu.descriptors.clone(), layout, writes, []).map_err(classify)?);
        self.recorded.clear();
        Ok(())
    }

    /// Writes into the job, from word number `first` on.
    pub fn write(&mut self, first: usize, words: impl IntoIterator<Item = u32>) -> Result<(), Error> {
        self.job.write().map_err(classify)?[first..].iter_mut().zip(words).for_each(|(slot, word)| *slot = word);
        Ok(())
    }

    /// How many of the `left` steps of `paths` paths the next submission takes.
    pub fn affordable(&self, paths: usize, left: usize) -> usize {
        self.pace.next(paths, left)
    }

    /// Runs `rollout` over a stretch and then any `reduce`, and waits for them.
    pub fn submit(
        &mut self,
        rollout: &Arc<ComputePipeline>,
        reduce: Option<&Arc<ComputePipeline>>,
        Submission { groups, origins, steps, chunk_steps }: Submission,
    ) -> Result<(), Error> {
        let shape = [groups, origins, steps.div_ceil(chunk_steps).max(1)].map(|count| count as u32);
        let commands = match self.recorded.entry((rollout.handle(), shape)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let set = self.set.as_ref().ok_or_else(|| Error::Other("no policy is loaded".into()))?;
                entry.insert(Commands::sample(&self.gpu, rollout, reduce, set, shape)?)
            }
        };
        self.pace.note(GROUP * groups * origins, steps, commands.run(&self.gpu)?);
        Ok(())
    }

    /// Takes the job's paths through all steps of `whole`, in as many submissions as that needs. From word number `at`
    /// on, the job has the steps that earlier ones took, and the step at which this one ends.
    pub fn run(&mut self, rollout: &Arc<ComputePipeline>, whole: Submission, at: usize) -> Result<(), Error> {
        let mut done = 0;
        loop {
            let steps = self.affordable(GROUP * whole.groups * whole.origins, whole.steps - done);
            self.write(at, [done as u32, (done + steps) as u32])?;
            self.submit(rollout, None, Submission { steps, ..whole })?;
            done += steps;
            if done == whole.steps {
                return Ok(());
            }
        }
    }
}
