//! Compute pipelines.

use crate::cache::Cached;
use crate::error::{Error, MOST_LINES, classify};
use crate::{Gpu, spirv};
use std::sync::Arc;
use vulkano::descriptor_set::layout::{
    DescriptorSetLayout, DescriptorSetLayoutBinding, DescriptorSetLayoutCreateInfo, DescriptorType,
};
use vulkano::pipeline::compute::ComputePipelineCreateInfo;
use vulkano::pipeline::layout::{PipelineLayoutCreateInfo, PushConstantRange};
use vulkano::pipeline::{ComputePipeline, PipelineLayout, PipelineShaderStageCreateInfo};
use vulkano::shader::{ShaderModule, ShaderModuleCreateInfo, ShaderStages};

/// What a kernel has at one binding.
#[derive(Clone, Copy)]
pub(crate) enum Binding {
    Buffer,
    Image,
}

/// A kernel's `bindings` are stated, since reflection drops those that an entry point does not use, and all its
/// pipelines share one descriptor set.
pub(crate) fn layout(gpu: &Gpu, bindings: &[Binding]) -> Result<Arc<PipelineLayout>, Error> {
    let kinds = bindings.iter().map(|binding| match binding {
        Binding::Buffer => DescriptorType::StorageBuffer,
        Binding::Image => DescriptorType::SampledImage,
    });
    // Vulkan promises four, and every desktop driver has far more.
    if gpu.properties().max_per_stage_descriptor_storage_buffers < 5 {
        return Err(Error::Unavailable("the device allows a shader fewer than five storage buffers".into()));
    }
    let binding = |kind| DescriptorSetLayoutBinding {
        stages: ShaderStages::COMPUTE,
        ..DescriptorSetLayoutBinding::descriptor_type(kind)
    };
    let set = DescriptorSetLayoutCreateInfo { bindings: (0..).zip(kinds.map(binding)).collect(), ..Default::default() };
    let layout = PipelineLayoutCreateInfo {
        set_layouts: vec![DescriptorSetLayout::new(gpu.device().clone(), set).map_err(classify)?],
        push_constant_ranges: vec![PushConstantRange { stages: ShaderStages::COMPUTE, offset: 0, size: 4 }],
        ..Default::default()
    };
    PipelineLayout::new(gpu.device().clone(), layout).map_err(classify)
}

pub(crate) fn compile(
    gpu: &Gpu,
    layout: &Arc<PipelineLayout>,
    source: &str,
    entry: &str,
) -> Result<Arc<ComputePipeline>, Error> {
    let lines = source.lines().count();
    if lines > MOST_LINES {
        return Err(Error::TooLong(lines));
    }
    let words = spirv::translate(source, entry)?;
    // SAFETY: Vulkan needs valid SPIR-V, and naga has validated the module that this came from.
    #[allow(unsafe_code)]
    let module =
        unsafe { ShaderModule::new(gpu.device().clone(), ShaderModuleCreateInfo::new(&words)) }.map_err(classify)?;
    let entry = module.entry_point(entry).ok_or_else(|| Error::Other(format!("the shader lacks {entry}")))?;
    let info = ComputePipelineCreateInfo::stage_layout(PipelineShaderStageCreateInfo::new(entry), layout.clone());
    let cached = Cached::open(gpu, &words);
    let cache = cached.as_ref().map(|cached| cached.cache.clone());
    let pipeline = ComputePipeline::new(gpu.device().clone(), cache, info).map_err(classify)?;
    cached.iter().for_each(Cached::keep);
    Ok(pipeline)
}
