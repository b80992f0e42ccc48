// Describes the audio codecs that clips may use, each with a frame of silence.
//
// Browsers stall at a gap in the audio, so that frame fills whatever has none:
// a silent clip, fast-forward, rewind, or audio that starts late.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "segue/v1/media.pb.h"

namespace segue::mp4 {

// Each takes the codec's own configuration record, and gives nothing for a
// variety that browsers cannot be relied on to play. Equal configurations give
// equal encodings, whatever the bit rate.

// From an AudioSpecificConfig (ISO 14496-3).
std::optional<v1::AudioEncoding> AacEncoding(absl::string_view config);
// From the contents of a `dOps` box.
std::optional<v1::AudioEncoding> OpusEncoding(absl::string_view config);
// From the contents of a `dfLa` box.
std::optional<v1::AudioEncoding> FlacEncoding(absl::string_view config);

// AAC-LC with no extensions in its configuration.
std::optional<v1::AudioEncoding> PlainAacEncoding(uint32_t sample_rate,
                                                  uint32_t channels);

// AAC-LC, 48 kHz, stereo.
const v1::AudioEncoding& CommonAudioEncoding();
// The same in mono, for a stream that has had no sound yet. FFmpeg can go from
// mono to stereo unprompted, but not back.
const v1::AudioEncoding& SilentAudioEncoding();

// The header that restates an AAC frame's rate and channels (ISO 14496-3,
// 1.A.2). Empty for other codecs.
std::string AdtsHeader(const v1::AudioEncoding& audio, uint32_t frame_bytes);

}  // namespace segue::mp4
