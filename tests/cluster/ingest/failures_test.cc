// Jobs that are killed or cancelled, and what their processes may do.
#include <sched.h>
#include <sys/resource.h>

#include <csignal>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/runtime/file.h"
#include "tests/cluster/ingest/upload_cluster.h"

namespace segue {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;

std::string ProcFile(int pid, const std::string& name) {
  return ReadFile(absl::StrCat("/proc/", pid, "/", name)).value_or("");
}

bool HasEnded(int pid) {
  const std::string stat = ProcFile(pid, "stat");
  return stat.empty() || stat.find(") Z ") != std::string::npos;
}

// Returns 0 if it has no child of that name.
int ChildOf(int pid, const std::string& name) {
  std::error_code error;
  for (fs::directory_iterator task(absl::StrCat("/proc/", pid, "/task"), error),
       end;
       !error && task != end; task.increment(error)) {
    const std::string children =
        ReadFile(task->path() / "children").value_or("");
    for (const absl::string_view word : absl::StrSplit(children, ' ')) {
      int child = 0;
      if (absl::SimpleAtoi(word, &child) &&
          ProcFile(child, "comm") == name + "\n") {
        return child;
      }
    }
  }
  return 0;
}

// Waits until a job's FFmpeg runs, and freezes it, so that the job stays in
// that step. Returns the job's process and that FFmpeg.
std::pair<int, int> FreezeFfmpeg(const UploadCluster& cluster) {
  const int ingest = cluster.Node("ingest-0")["pid"];
  int job = 0;
  int ffmpeg = 0;
  EXPECT_TRUE(Eventually([&] {
    job = ChildOf(ingest, "segue-job");
    ffmpeg = ChildOf(job, "ffmpeg");
    if (ffmpeg == 0 || kill(ffmpeg, SIGSTOP) != 0) return false;
    const auto frozen = [&] {
      return ProcFile(ffmpeg, "stat").find(") T ") != std::string::npos;
    };
    return Eventually([&] { return frozen() || HasEnded(ffmpeg); }) && frozen();
  }));
  return {job, ffmpeg};
}

// Ten minutes that have to be converted.
std::string SlowFile() {
  const std::string seed = MakeClip(
      "seed.avi", {.seconds = 2, .sample_rate = 0, .options = "-c:v mpeg4"});
  return ReadMedia(
      MakeMedia("slow.avi", "-stream_loop 300 -i " + seed + " -c copy"));
}

int64_t UsedBytes(const UploadCluster& cluster) {
  const nlohmann::json status = cluster.Json({"status"});
  int64_t used = 0;
  for (const nlohmann::json& disk : status["disks"]) {
    used += disk["used_bytes"].get<int64_t>();
  }
  return used;
}

void KillAndRestart(const UploadCluster& cluster) {
  cluster.Signal("ingest-0", SIGKILL);
  cluster.Up();
  cluster.AwaitIngest();
  EXPECT_TRUE(cluster.ScratchIsEmpty());
}

TEST(IngestFailureTest, AKillWhileReceivingQueuedOrPackagingLeavesNothing) {
  const UploadCluster cluster("--packaging-jobs 1");
  const std::string clip = ReadMedia(MakeClip("clip.mp4", {.seconds = 1}));
  cluster.Put("packaging", SlowFile());
  const std::pair<int, int> running = FreezeFfmpeg(cluster);
  EXPECT_EQ(cluster.Job(cluster.Put("queued", clip))["state"], "queued");
  const std::string url =
      cluster.CreateUpload("receiving", clip.size()).Header("Location");
  EXPECT_EQ(
      cluster.Ask("PATCH", url, clip.substr(0, 99), UploadCluster::PatchAt(0))
          .status,
      204);
  EXPECT_FALSE(cluster.ScratchIsEmpty());

  cluster.Signal("ingest-0", SIGKILL);
  EXPECT_TRUE(Eventually(
      [&] { return HasEnded(running.first) && HasEnded(running.second); }));
  EXPECT_TRUE(Eventually([&] {
    nlohmann::json status = cluster.Json({"status"});
    return status["ingest"][0]["up"] == false && status["healthy"] == true;
  }));
  EXPECT_THAT(cluster.Must({"status"}), HasSubstr("ingest-0 is down"));

  KillAndRestart(cluster);
  EXPECT_TRUE(cluster.Json({"ls"})["clips"].empty());
  EXPECT_EQ(cluster.Ask("HEAD", url, "", {UploadCluster::Tus()}).status, 404);
}

TEST(IngestFailureTest, AKillWhileStoringLeavesTheOldTitleOrTheNew) {
  const UploadCluster cluster("--disk-model reddy");
  const int64_t empty = UsedBytes(cluster);
  const std::string old_file = MakeClip("old.mp4", {.seconds = 1});
  const std::string new_file = MakeMedia(
      "new.mp4",
      "-f lavfi -i testsrc2=s=320x180:d=4,noise=alls=60:allf=t -c:v libx264 "
      "-preset ultrafast -g 25 -qp 4 -pix_fmt yuv420p");
  const auto old_frames = DecodeVideo(old_file).hashes;
  const auto new_frames = DecodeVideo(new_file).hashes;
  cluster.Must({"put", old_file, "--name", "talk"});
  // From the first writes, through the commit, to the job's end.
  for (const double progress : {0.8, 0.95, 0.995, 1.0}) {
    const std::string id = cluster.Put("talk", ReadMedia(new_file));
    ASSERT_TRUE(Eventually([&] {
      return cluster.Job(id)["progress"] >= progress;
    })) << cluster.Job(id);
    KillAndRestart(cluster);
    const auto frames = cluster.FramesOf("talk");
    EXPECT_TRUE(frames == new_frames || (frames == old_frames && progress < 1));
  }
  cluster.Must({"rm", "talk"});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == empty; }));
}

TEST(IngestFailureTest, ACancelledOrCrashedJobEndsAlone) {
  const UploadCluster cluster;
  const std::string slow = SlowFile();
  std::string id = cluster.Put("slow", slow);
  const int ffmpeg = FreezeFfmpeg(cluster).second;
  EXPECT_EQ(cluster.Ask("DELETE", "/v1/jobs/" + id).status, 204);
  EXPECT_TRUE(cluster.ScratchIsEmpty());
  EXPECT_EQ(cluster.Ask("GET", "/v1/jobs/" + id).status, 404);
  EXPECT_TRUE(Eventually([&] { return HasEnded(ffmpeg); }));

  id = cluster.Put("slow", slow);
  const int job = FreezeFfmpeg(cluster).first;
  ASSERT_GT(job, 0);
  kill(job, SIGKILL);
  EXPECT_THAT(cluster.AwaitEnd(id)["error"].dump(), HasSubstr("Killed"));
  EXPECT_TRUE(cluster.ScratchIsEmpty());
  EXPECT_FALSE(cluster.Has("slow"));
}

TEST(IngestFailureTest, AJobHasIdlePriorityAndNoPrivileges) {
  const UploadCluster cluster("--packaging-priority idle");
  const int ingest = cluster.Node("ingest-0")["pid"];
  cluster.Put("slow", SlowFile());
  int job = 0;
  ASSERT_TRUE(Eventually([&] {
    job = ChildOf(ingest, "segue-job");
    return job != 0 && sched_getscheduler(job) == SCHED_IDLE;
  }));
  EXPECT_EQ(getpriority(PRIO_PROCESS, job), 19);
  for (const int pid : {ingest, job}) {
    EXPECT_THAT(ProcFile(pid, "status"),
                HasSubstr("CapPrm:\t0000000000000000"));
    EXPECT_THAT(ProcFile(pid, "status"), HasSubstr("NoNewPrivs:\t1"));
  }
  cluster.Must({"down"});
  EXPECT_TRUE(cluster.ScratchIsEmpty());
}

}  // namespace
}  // namespace segue
