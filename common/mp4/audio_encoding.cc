#include "common/mp4/audio_encoding.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/mp4/bytes.h"

namespace segue::mp4 {
namespace {

constexpr uint32_t kAacLowComplexity = 2;
constexpr uint32_t kAacHighEfficiency = 5;
constexpr uint32_t kAacParametricStereo = 29;
constexpr std::array<uint32_t, 12> kAacRates = {96000, 88200, 64000, 48000,
                                                44100, 32000, 24000, 22050,
                                                16000, 12000, 11025, 8000};

// Past the table's end for a rate that AAC does not have.
size_t AacRateIndex(uint32_t rate) {
  return std::ranges::find(kAacRates, rate) - kAacRates.begin();
}

std::string SampleEntry(absl::string_view type, const v1::AudioEncoding& audio,
                        uint32_t sample_bits, absl::string_view config_type,
                        absl::string_view config) {
  // The field is too narrow for high rates; decoders then use `config`.
  const uint32_t rate = audio.sample_rate() <= 0xffff ? audio.sample_rate() : 0;
  ByteWriter out;
  out.Open(type).Zeros(6).U16(1).Zeros(8);
  out.U16(audio.channels()).U16(sample_bits).Zeros(4).U16(rate).U16(0);
  return out.Open(config_type).Bytes(config).Close().Close().Take();
}

// The contents of an `esds` box (ISO 14496-1, 7.2.6).
std::string AacDescriptors(absl::string_view config) {
  constexpr uint32_t kMpeg4Audio = 0x40;
  constexpr uint32_t kAudioStream = 0x15;
  ByteWriter out;
  out.U32(0).U8(3).U8(23 + config.size()).U16(0).U8(0);
  out.U8(4).U8(15 + config.size()).U8(kMpeg4Audio).U8(kAudioStream).Zeros(11);
  out.U8(5).U8(config.size()).Bytes(config);
  return out.U8(6).U8(1).U8(2).Take();
}

// A raw data block in which no channel has any spectral band.
std::string AacSilence(uint32_t channels) {
  enum Element : uint32_t { kSingle = 0, kPair = 1, kBass = 3, kEnd = 7 };
  BitWriter out;
  const auto add = [&out](Element element, uint32_t tag) {
    out.Bits(element, 3).Bits(tag, 4);
    if (element == kPair) out.Bits(0, 1);
    for (int i = 0; i < (element == kPair ? 2 : 1); ++i) {
      constexpr uint32_t kAnyGain = 100;
      out.Bits(kAnyGain, 8).Bits(0, 14);
    }
  };
  if (channels != 2) add(kSingle, 0);
  if (channels != 1) add(kPair, 0);
  if (channels == 6) {
    add(kPair, 1);
    add(kBass, 0);
  }
  return out.Bits(kEnd, 3).bytes();
}

uint32_t FlacCrc(absl::string_view bytes, int width, uint32_t polynomial) {
  uint32_t crc = 0;
  for (const char byte : bytes) {
    crc ^= uint32_t{static_cast<uint8_t>(byte)} << (width - 8);
    for (int i = 0; i < 8; ++i) {
      crc = crc << 1 ^ ((crc >> (width - 1) & 1) != 0 ? polynomial : 0);
    }
  }
  return crc & ((1U << width) - 1);
}

// A frame of constant subframes (RFC 9639, section 9).
std::string FlacSilence(uint32_t channels, uint32_t sample_bits,
                        uint32_t samples) {
  constexpr uint32_t kSizeFollows = 7;
  BitWriter out;
  out.Bits(0xfff8, 16).Bits(kSizeFollows, 4).Bits(0, 4);
  out.Bits(channels - 1, 4).Bits(0, 4).Bits(0, 8).Bits(samples - 1, 16);
  out.Bits(FlacCrc(out.bytes(), 8, 0x07), 8);
  for (uint32_t i = 0; i < channels; ++i) out.Bits(0, 8 + sample_bits);
  return out.Bits(FlacCrc(out.bytes(), 16, 0x8005), 16).bytes();
}

}  // namespace

std::optional<v1::AudioEncoding> AacEncoding(absl::string_view config) {
  BitReader in(config);
  const uint32_t object_type = in.Bits(5);
  const uint32_t rate_index = in.Bits(4);
  const uint32_t channels = in.Bits(4);
  uint32_t core_type = object_type;
  if (object_type == kAacHighEfficiency ||
      object_type == kAacParametricStereo) {
    in.Bits(4);
    core_type = in.Bits(5);
  }
  const bool short_frames = in.Bits(1) != 0;
  if (config.size() > 64 || core_type != kAacLowComplexity || short_frames ||
      rate_index >= kAacRates.size() ||
      (channels != 1 && channels != 2 && channels != 6)) {
    return std::nullopt;
  }
  // FFmpeg's encoder appends "no SBR", which other encoders leave unsaid.
  if (config.size() == 5 &&
      config.substr(2) == absl::string_view("\x56\xe5\x00", 3)) {
    config = config.substr(0, 2);
  }
  v1::AudioEncoding audio;
  audio.set_codec(absl::StrCat("mp4a.40.", object_type));
  audio.set_sample_rate(kAacRates[rate_index]);
  audio.set_channels(channels);
  audio.set_silence(AacSilence(channels));
  audio.set_silence_samples(1024);
  audio.set_sample_entry(
      SampleEntry("mp4a", audio, 16, "esds", AacDescriptors(config)));
  return audio;
}

std::optional<v1::AudioEncoding> OpusEncoding(absl::string_view config) {
  ByteReader in(config);
  const uint32_t channels = in.Skip(1).U8();
  const bool mapped = in.Skip(8).U8() != 0;
  const uint32_t streams = mapped ? in.U8() : 1;
  const uint32_t stereo_streams = mapped ? in.U8() : channels - 1;
  if (!in.ok() || channels == 0 || channels > 8 || streams == 0) {
    return std::nullopt;
  }
  // A 20 ms CELT frame for each stream, all but the last with its length
  // (RFC 6716, appendix B).
  ByteWriter silence;
  for (uint32_t i = 0; i < streams; ++i) {
    silence.U8(i < stereo_streams ? 0xfc : 0xf8);
    if (i + 1 < streams) silence.U8(2);
    silence.U16(0xfffe);
  }
  v1::AudioEncoding audio;
  audio.set_codec("opus");
  audio.set_sample_rate(48000);
  audio.set_channels(channels);
  audio.set_silence(silence.Take());
  audio.set_silence_samples(960);
  // Chromium insists that the rate of the original, which has no bearing on
  // decoding, agrees with the sample entry.
  ByteWriter patched;
  patched.Bytes(config.substr(0, 4)).U32(48000).Bytes(config.substr(8));
  audio.set_sample_entry(
      SampleEntry("Opus", audio, 16, "dOps", patched.Take()));
  return audio;
}

std::optional<v1::AudioEncoding> FlacEncoding(absl::string_view config) {
  ByteReader in(config);
  const uint32_t largest_block = in.Skip(10).U16();
  BitReader format(in.Skip(6).Bytes(4));
  v1::AudioEncoding audio;
  audio.set_codec("flac");
  audio.set_sample_rate(format.Bits(20));
  audio.set_channels(format.Bits(3) + 1);
  const uint32_t sample_bits = format.Bits(5) + 1;
  constexpr uint32_t kSilenceSamples = 512;
  if (!in.ok() || audio.sample_rate() < 8000 ||
      largest_block < kSilenceSamples ||
      (sample_bits != 16 && sample_bits != 24)) {
    return std::nullopt;
  }
  audio.set_silence(
      FlacSilence(audio.channels(), sample_bits, kSilenceSamples));
  audio.set_silence_samples(kSilenceSamples);
  audio.set_sample_entry(
      SampleEntry("fLaC", audio, sample_bits, "dfLa", config));
  return audio;
}

std::optional<v1::AudioEncoding> PlainAacEncoding(uint32_t sample_rate,
                                                  uint32_t channels) {
  BitWriter config;
  config.Bits(kAacLowComplexity, 5).Bits(AacRateIndex(sample_rate), 4);
  return AacEncoding(config.Bits(channels, 4).bytes());
}

const v1::AudioEncoding& CommonAudioEncoding() {
  static const auto* const kAudio =
      new v1::AudioEncoding(*PlainAacEncoding(48000, 2));
  return *kAudio;
}

const v1::AudioEncoding& SilentAudioEncoding() {
  static const auto* const kAudio =
      new v1::AudioEncoding(*PlainAacEncoding(48000, 1));
  return *kAudio;
}

std::string AdtsHeader(const v1::AudioEncoding& audio, uint32_t frame_bytes) {
  constexpr uint32_t kHeaderBytes = 7;
  constexpr uint32_t kVariableRate = 0x7ff;
  const size_t rate = AacRateIndex(audio.sample_rate());
  if (!absl::StartsWith(audio.codec(), "mp4a.40.") ||
      rate == kAacRates.size() || frame_bytes >= (1 << 13) - kHeaderBytes) {
    return {};
  }
  BitWriter out;
  out.Bits(0xfff1, 16).Bits(kAacLowComplexity - 1, 2).Bits(rate, 4);
  out.Bits(audio.channels(), 4).Bits(0, 4).Bits(kHeaderBytes + frame_bytes, 13);
  return out.Bits(kVariableRate, 11).Bits(0, 2).bytes();
}

}  // namespace segue::mp4
