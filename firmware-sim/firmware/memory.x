/* STM32F405RG. Its 64 KiB of core-coupled RAM are left alone, since QEMU 7 does not model them. */
MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = 1024K
  RAM   : ORIGIN = 0x20000000, LENGTH = 128K
}
