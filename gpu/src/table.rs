//! A policy on the device.
//!
//! The rows are a texture. Paths of one warp read different rows, which uniform buffers serialise
//! on hardware, and Vulkan promises those only 16 KiB; storage buffers are slow on lavapipe.

use crate::commands::{Commands, Memory};
use crate::error::{Error, classify};
use crate::layout::{Layout, SEGMENT_HEADER};
use crate::{Gpu, Shader};
use hpi_core::backend::row_len;
use hpi_core::{Policy, Segment};
use std::sync::Arc;
use vulkano::buffer::Subbuffer;
use vulkano::format::Format;
use vulkano::image::view::ImageView;
use vulkano::image::{Image, ImageCreateInfo, ImageUsage};
use vulkano::memory::allocator::AllocationCreateInfo;

pub(crate) struct Table {
    pub segments: Subbuffer<[u32]>,
    pub rows: Arc<ImageView>,
}

impl Table {
    pub fn upload(gpu: &Gpu, shader: &Shader, policy: &Policy<'_>) -> Result<Self, Error> {
        let mut words: Vec<_> = shader.reference.iter().map(|target| target.to_bits()).collect();
        for (index, segment) in policy.segments.iter().enumerate() {
            words.extend(segment_words(segment));
            words.extend(
                (0..shader.transitions.len()).map(|exit| policy.follow(index, shader.transitions, exit) as u32),
            );
        }
        let segments = gpu.buffer(words.len(), Memory::Upload)?;
        segments.write().map_err(classify)?.copy_from_slice(&words);
        Ok(Self { segments, rows: upload_rows(gpu, shader.states, shader.inputs, policy)? })
    }
}

pub(crate) fn segment_words(segment: &Segment) -> [u32; SEGMENT_HEADER] {
    let [first_step, first_row, rows, scale] = match segment.phase_at(usize::MAX) {
        Some((_, phase)) => [phase.first_step, phase.first_row, phase.rows, phase.scale.to_bits()],
        None => [u32::MAX, 0, 1, 1f32.to_bits()],
    };
    let (mode, exit) = (segment.mode.into(), segment.exit.unwrap_or(0).into());
    [mode, exit, segment.first_step, segment.first_row, segment.rows, first_step, first_row, rows, scale]
}

/// The policy's rows as a texture.
pub(crate) fn upload_rows(
    gpu: &Gpu,
    states: usize,
    inputs: usize,
    policy: &Policy<'_>,
) -> Result<Arc<ImageView>, Error> {
    let row_len = row_len(states, inputs);
    let Layout { texels_per_row, rows_per_line } = Layout::new(row_len);
    let (width, height) = (texels_per_row * rows_per_line, (policy.rows.len() / row_len).div_ceil(rows_per_line));
    if height > gpu.properties().max_image_dimension2_d as usize {
        return Err(Error::Limit("the size of the policy's table"));
    }
    let staging = gpu.buffer::<f32>(4 * width * height, Memory::Staging)?;
    for (slot, row) in
        staging.write().map_err(classify)?.chunks_mut(4 * texels_per_row).zip(policy.rows.chunks(row_len))
    {
        slot[..row_len].copy_from_slice(row);
    }
    let image = ImageCreateInfo {
        format: Format::R32G32B32A32_SFLOAT,
        extent: [width as u32, height as u32, 1],
        usage: ImageUsage::SAMPLED | ImageUsage::TRANSFER_DST,
        ..Default::default()
    };
    let image = Image::new(gpu.memory.clone(), image, AllocationCreateInfo::default()).map_err(classify)?;
    Commands::upload(gpu, staging, image.clone())?.run(gpu)?;
    ImageView::new_default(image).map_err(classify)
}
