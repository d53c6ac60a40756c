//! Clocks and pins of the STM32F405, after ST's reference manual RM0090.

/// A memory-mapped register. Only this module and the USART's make these, from the manual's map.
#[derive(Clone, Copy)]
pub struct Register(pub usize);

impl Register {
    pub fn read(self) -> u32 {
        // SAFETY: the address is that of an aligned peripheral register, not of any Rust object.
        unsafe { (self.0 as *const u32).read_volatile() }
    }

    pub fn write(self, value: u32) {
        // SAFETY: as for `read`. No DMA is set up, so no register reaches memory.
        unsafe { (self.0 as *mut u32).write_volatile(value) }
    }

    /// Replaces the bits under `mask`.
    fn set(self, mask: u32, bits: u32) {
        self.write(self.read() & !mask | bits);
    }

    /// Whether the bits under `mask` come to be `bits`. QEMU has no clock tree, so never there.
    fn reaches(self, mask: u32, bits: u32) -> bool {
        (0..100_000).any(|_| self.read() & mask == bits)
    }
}

const RCC_CR: Register = Register(0x4002_3800);
const RCC_PLLCFGR: Register = Register(0x4002_3804);
const RCC_CFGR: Register = Register(0x4002_3808);
const RCC_AHB1ENR: Register = Register(0x4002_3830);
const RCC_APB1ENR: Register = Register(0x4002_3840);
const RCC_APB2ENR: Register = Register(0x4002_3844);
const FLASH_ACR: Register = Register(0x4002_3c00);
const GPIOA_MODER: Register = Register(0x4002_0000);
const GPIOA_PUPDR: Register = Register(0x4002_000c);
const GPIOA_AFR: [Register; 2] = [Register(0x4002_0020), Register(0x4002_0024)];

/// The frequencies of the two peripheral buses, in Hz.
pub struct Clocks {
    pub apb1: u32,
    pub apb2: u32,
}

/// Starts the clocks, and gives PA9 and PA10 to USART1 and PA2 and PA3 to USART2.
pub fn start() -> Clocks {
    let clocks = if start_pll() {
        Clocks { apb1: 42_000_000, apb2: 84_000_000 }
    } else {
        Clocks { apb1: 16_000_000, apb2: 16_000_000 }
    };
    for (register, bit) in [(RCC_AHB1ENR, 1 << 0), (RCC_APB1ENR, 1 << 17), (RCC_APB2ENR, 1 << 4)] {
        register.set(bit, bit);
        // A peripheral ignores accesses for two cycles after its clock starts (errata ES0182).
        register.read();
    }
    for pin in [2, 3, 9, 10] {
        GPIOA_AFR[pin / 8].set(0xf << (pin % 8 * 4), 7 << (pin % 8 * 4));
        // Pulled up, a line with no cable reads as idle.
        GPIOA_PUPDR.set(3 << (2 * pin), 1 << (2 * pin));
        GPIOA_MODER.set(3 << (2 * pin), 2 << (2 * pin));
    }
    clocks
}

/// 168 MHz from the internal 16 MHz oscillator, which every board has: / 8 * 168 / 2.
fn start_pll() -> bool {
    const PLL_ON: u32 = 1 << 24;
    const PLL_READY: u32 = 1 << 25;
    // M, N, P, the source and Q. The other bits are reserved and keep their values.
    RCC_PLLCFGR.set(0x0f43_7fff, 8 | 168 << 6 | 7 << 24);
    RCC_CR.set(PLL_ON, PLL_ON);
    // Five wait states, with prefetch and both caches, must be in force before the switch.
    FLASH_ACR.write(5 | 7 << 8);
    if !RCC_CR.reaches(PLL_READY, PLL_READY) || !FLASH_ACR.reaches(7, 5) {
        return false;
    }
    // APB1 at a quarter and APB2 at half, their limits; then the PLL as the system clock.
    RCC_CFGR.set(0xfcf0, 0b101 << 10 | 0b100 << 13);
    RCC_CFGR.set(0b11, 0b10);
    RCC_CFGR.reaches(0b1100, 0b1000)
}
