// Unguessable numbers, from the kernel. In a simulation they follow its seed.
#pragma once

#include <cstdint>
#include <string>

namespace segue {

// Never 0.
uint64_t RandomId();

// 128 bits, in hexadecimal.
std::string RandomToken();

}  // namespace segue
