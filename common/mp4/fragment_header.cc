#include "common/mp4/fragment_header.h"

#include "common/mp4/bytes.h"
#include "common/mp4/timescale.h"

namespace segue::mp4 {
namespace {

// Sample flags, and the flags of `tfhd` and `trun` (ISO 14496-12, 8.8).
constexpr uint32_t kSyncSample = 0x02000000;
constexpr uint32_t kDependentSample = 0x01010000;
constexpr uint32_t kBaseIsMoofWithDefaultFlags = 0x020020;
constexpr uint32_t kAudioRunFields = 0x000301;
constexpr uint32_t kVideoRunFields = 0x000b05;

void WriteRun(const TrackRun& run, uint32_t track, bool keyframe,
              int64_t data_offset, ByteWriter& out) {
  if (run.samples.empty()) return;
  const bool video = track == kVideoTrack;
  out.Open("traf");
  out.Open("tfhd", 0, kBaseIsMoofWithDefaultFlags).U32(track);
  out.U32(video ? kDependentSample : kSyncSample).Close();
  out.Open("tfdt", 1, 0).U64(run.decode_ticks).Close();
  out.Open("trun", 0, video ? kVideoRunFields : kAudioRunFields);
  out.U32(run.samples.size()).U32(data_offset);
  if (video) out.U32(keyframe ? kSyncSample : kDependentSample);
  for (const SampleRow& sample : run.samples) {
    out.U32(sample.duration_ticks).U32(sample.bytes);
    if (video) out.U32(sample.offset_ticks);
  }
  out.Close().Close();
}

void ReadRun(ByteReader& in, uint32_t track, uint32_t count, TrackRun& run,
             bool& keyframe) {
  if (count == 0) return;
  const bool video = track == kVideoTrack;
  run.decode_ticks = static_cast<int64_t>(in.Skip(40).U64());
  in.Skip(20);
  if (video) keyframe = in.U32() == kSyncSample;
  run.samples.resize(count);
  for (SampleRow& sample : run.samples) {
    sample.duration_ticks = in.U32();
    sample.bytes = in.U32();
    if (video) sample.offset_ticks = in.U32();
  }
}

}  // namespace

int64_t TrackRun::Bytes() const {
  int64_t total = 0;
  for (const SampleRow& sample : samples) total += sample.bytes;
  return total;
}

int64_t TrackRun::DurationTicks() const {
  int64_t total = 0;
  for (const SampleRow& sample : samples) total += sample.duration_ticks;
  return total;
}

int64_t FragmentHeader::Size(int64_t video_samples, int64_t audio_samples) {
  return 32 + (video_samples > 0 ? 72 + 12 * video_samples : 0) +
         (audio_samples > 0 ? 68 + 8 * audio_samples : 0);
}

std::optional<FragmentHeader> FragmentHeader::Read(absl::string_view bytes,
                                                   uint32_t video_samples,
                                                   uint32_t audio_samples) {
  if (std::ssize(bytes) != Size(video_samples, audio_samples)) {
    return std::nullopt;
  }
  FragmentHeader header;
  ByteReader in(bytes);
  header.sequence = in.Skip(20).U32();
  ReadRun(in, kVideoTrack, video_samples, header.video, header.keyframe);
  ReadRun(in, kAudioTrack, audio_samples, header.audio, header.keyframe);
  if (header.Serialize() != bytes) return std::nullopt;
  return header;
}

std::string FragmentHeader::Serialize() const {
  const int64_t size =
      Size(std::ssize(video.samples), std::ssize(audio.samples));
  ByteWriter out;
  out.Open("moof").Open("mfhd", 0, 0).U32(sequence).Close();
  WriteRun(video, kVideoTrack, keyframe, size, out);
  WriteRun(audio, kAudioTrack, true, size + video.Bytes(), out);
  return out.Close()
      .U32(8 + video.Bytes() + audio.Bytes())
      .Bytes("mdat")
      .Take();
}

}  // namespace segue::mp4
