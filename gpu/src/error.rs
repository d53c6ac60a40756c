//! What can go wrong on the way to a device and back.

use vulkano::{Validated, VulkanError};

/// The time to compile grows faster than a shader's length. Half of this takes lavapipe half a minute.
pub(crate) const MOST_LINES: usize = 120_000;

/// Why the GPU could not do the work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no loader, no driver or no device that can compute.
    #[error(
        "no Vulkan device is available ({0}). Install the Vulkan loader and your GPU's driver (Debian: apt install \
         libvulkan1 mesa-vulkan-drivers), or use --backend cpu"
    )]
    Unavailable(String),
    /// The device has stopped responding.
    #[error("the Vulkan device was lost, as after a driver reset; run again with fewer samples or --backend cpu")]
    Lost,
    /// Host or device memory ran out.
    #[error("Vulkan ran out of memory; close other programs that use the GPU, or use --backend cpu")]
    OutOfMemory,
    /// The job is past one of the device's limits.
    #[error("{0} is more than this Vulkan device allows; use a larger dt or --backend cpu")]
    Limit(&'static str),
    /// The shader has this many lines, which is too many to compile.
    #[error(
        "this model's shader has {0} lines, and one with more than {MOST_LINES} takes many minutes to compile; use \
         --backend cpu"
    )]
    TooLong(usize),
    /// The driver cut the shader's loops short, even at one step per dispatch.
    #[error("the Vulkan driver ended rollouts early; use --backend cpu")]
    Incomplete,
    /// Anything else.
    #[error("Vulkan failed: {0}")]
    Other(String),
}

/// Sorts any of vulkano's or naga's errors by the [`VulkanError`] at its root.
pub(crate) fn classify(error: impl std::error::Error + 'static) -> Error {
    let mut text = String::new();
    for cause in std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source()) {
        let wrapped = match cause.downcast_ref() {
            Some(Validated::<VulkanError>::Error(inner)) => Some(inner),
            _ => None,
        };
        match wrapped.or(cause.downcast_ref()) {
            Some(VulkanError::DeviceLost) => return Error::Lost,
            Some(VulkanError::OutOfDeviceMemory | VulkanError::OutOfHostMemory | VulkanError::OutOfPoolMemory) => {
                return Error::OutOfMemory;
            }
            _ => text += &format!("{}{cause}", if text.is_empty() { "" } else { ": " }),
        }
    }
    Error::Other(text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use vulkano::buffer::AllocateBufferError;
    use vulkano::memory::allocator::MemoryAllocatorError;

    #[test]
    fn a_lost_device_and_exhausted_memory_are_named_however_deep_they_are_wrapped() {
        assert_eq!(classify(VulkanError::DeviceLost), Error::Lost);
        assert_eq!(classify(Validated::Error(VulkanError::OutOfHostMemory)), Error::OutOfMemory);
        let root = MemoryAllocatorError::AllocateDeviceMemory(Validated::Error(VulkanError::OutOfDeviceMemory));
        assert_eq!(classify(Validated::Error(AllocateBufferError::AllocateMemory(root))), Error::OutOfMemory);
        assert!(matches!(classify(VulkanError::InitializationFailed), Error::Other(_)));
    }
}
