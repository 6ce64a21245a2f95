// ONNX Runtime is loaded when a model is first opened. So the program starts without it, and one
// that links Parvis need not know where it lies.

#include "vision/neural/onnx_session.hpp"

#include <fmt/core.h>

#include "core/files.hpp"
#include "parvis/core/error.hpp"

#ifdef PARVIS_ONNXRUNTIME
#include <dlfcn.h>
#include <onnxruntime_c_api.h>
#endif

namespace parvis {
namespace {

constexpr const char* kHowToGetOnnxRuntime =
    "run 'scripts/install onnx' and then 'scripts/build' in Parvis's folder; see docs/parts.md";

}  // namespace

#ifdef PARVIS_ONNXRUNTIME

namespace {

const OrtApi& ort() {
  static const OrtApi* const kApi = [] {
    constexpr std::uint32_t kApiVersion = 14;
    void* library = dlopen(PARVIS_ONNXRUNTIME, RTLD_NOW);
    if (library == nullptr) library = dlopen("libonnxruntime.so.1", RTLD_NOW);
    void* entry = library != nullptr ? dlsym(library, "OrtGetApiBase") : nullptr;
    if (entry == nullptr) {
      throw InputError(
          fmt::format("ONNX Runtime cannot be loaded ({}); {}", dlerror(), kHowToGetOnnxRuntime));
    }
    return reinterpret_cast<decltype(&OrtGetApiBase)>(entry)()->GetApi(kApiVersion);
  }();
  return *kApi;
}

// Owns what a call hands back through a pointer: `call(handle.out())`.
template <typename T>
class OrtHandle {
 public:
  explicit OrtHandle(void (*release)(T*)) : release_(release) {}
  OrtHandle(const OrtHandle&) = delete;
  OrtHandle& operator=(const OrtHandle&) = delete;
  ~OrtHandle() { reset(); }

  [[nodiscard]] T* get() const { return value_; }
  [[nodiscard]] T** out() {
    reset();
    return &value_;
  }

 private:
  void reset() {
    if (value_ != nullptr) release_(std::exchange(value_, nullptr));
  }

  void (*release_)(T*);
  T* value_ = nullptr;
};

}  // namespace

class OnnxSession::State {
 public:
  State(const std::filesystem::path& file, int threads) : file_(file.string()) {
    const std::string bytes = read_bytes(file, std::size_t{1} << 30);
    if (bytes.empty()) fail("is empty");
    if (bytes.starts_with("PK")) {
      fail(
          "is a PyTorch checkpoint, not ONNX; export it with 'yolo export model=best.pt "
          "format=onnx'");
    }
    if (bytes.starts_with("version https://git-lfs"))
      fail("is a Git LFS pointer; run 'git lfs pull'");
    check(ort().CreateEnv(ORT_LOGGING_LEVEL_FATAL, "parvis", environment_.out()));
    check(ort().DisableTelemetryEvents(environment_.get()));
    OrtHandle options(ort().ReleaseSessionOptions);
    check(ort().CreateSessionOptions(options.out()));
    check(ort().SetIntraOpNumThreads(options.get(), threads));
    // Threads that spin between frames would take the control loop's processor.
    check(ort().AddSessionConfigEntry(options.get(), "session.intra_op.allow_spinning", "0"));
    check(ort().CreateSessionFromArray(environment_.get(), bytes.data(), bytes.size(),
                                       options.get(), session_.out()),
          "is not an ONNX model that can be run, or is cut off or damaged");
    check(ort().GetAllocatorWithDefaultOptions(&allocator_));
    check(ort().CreateCpuMemoryInfo(OrtArenaAllocator, OrtMemTypeDefault, memory_.out()));
    read_signature();
  }

  [[nodiscard]] const std::vector<std::int64_t>& input_shape() const { return input_.shape; }

  [[nodiscard]] std::optional<std::string> metadata(const char* key) const {
    OrtHandle all(ort().ReleaseModelMetadata);
    check(ort().SessionGetModelMetadata(session_.get(), all.out()));
    char* value = nullptr;
    check(ort().ModelMetadataLookupCustomMetadataMap(all.get(), allocator_, key, &value));
    return value != nullptr ? std::optional(take(value)) : std::nullopt;
  }

  Output run(const cv::Mat1f& input, const std::vector<std::int64_t>& shape) {
    cv::Mat data = input;
    if (input_.depth != CV_32F) input.convertTo(data, input_.depth);
    OrtHandle tensor(ort().ReleaseValue);
    check(ort().CreateTensorWithDataAsOrtValue(memory_.get(), data.data,
                                               data.total() * data.elemSize(), shape.data(),
                                               shape.size(), input_.type, tensor.out()));
    const OrtValue* value = tensor.get();
    const char* input_name = input_name_.c_str();
    const char* output_name = output_name_.c_str();
    check(
        ort().Run(session_.get(), nullptr, &input_name, &value, 1, &output_name, 1, result_.out()));

    OrtHandle info(ort().ReleaseTensorTypeAndShapeInfo);
    check(ort().GetTensorTypeAndShape(result_.get(), info.out()));
    const Tensor result = describe(info.get(), "output");
    std::size_t count = 0;
    void* numbers = nullptr;
    check(ort().GetTensorShapeElementCount(info.get(), &count));
    check(ort().GetTensorMutableData(result_.get(), &numbers));
    // A Mat1f shares floats, and converts anything else.
    return {result.shape,
            count > 0 ? cv::Mat1f(cv::Mat(1, static_cast<int>(count), result.depth, numbers))
                      : cv::Mat1f()};
  }

 private:
  struct Tensor {
    std::vector<std::int64_t> shape;
    ONNXTensorElementDataType type{};
    int depth = CV_32F;
  };

  [[noreturn]] void fail(std::string_view problem) const {
    throw InputError(fmt::format("{}: {}", file_, problem));
  }

  void check(OrtStatus* status, std::string_view problem = "cannot be run") const {
    if (status == nullptr) return;
    const std::string cause = ort().GetErrorMessage(status);
    ort().ReleaseStatus(status);
    // The message may start with a place in ONNX Runtime's source, and ends with the cause.
    constexpr std::size_t kMaxLength = 300;
    std::string tail = cause.substr(cause.size() - std::min(cause.size(), kMaxLength));
    std::ranges::replace_if(tail, [](unsigned char c) { return c < ' ' || c > '~'; }, ' ');
    fail(fmt::format("{}; ONNX Runtime says: {}", problem, tail));
  }

  std::string take(char* text) const {
    std::string copy = text;
    allocator_->Free(allocator_, text);
    return copy;
  }

  Tensor describe(const OrtTensorTypeAndShapeInfo* info, std::string_view which) const {
    if (info == nullptr) fail(fmt::format("its {} is not a tensor", which));
    Tensor tensor;
    std::size_t rank = 0;
    check(ort().GetDimensionsCount(info, &rank));
    tensor.shape.resize(rank);
    check(ort().GetDimensions(info, tensor.shape.data(), rank));
    check(ort().GetTensorElementType(info, &tensor.type));
    if (tensor.type == ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT16) {
      tensor.depth = CV_16F;
    } else if (tensor.type != ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT) {
      fail(fmt::format("its {} is not of float32 or float16, as a YOLO export's is", which));
    }
    return tensor;
  }

  void read_signature() {
    std::size_t inputs = 0;
    check(ort().SessionGetInputCount(session_.get(), &inputs));
    if (inputs != 1)
      fail(fmt::format("has {} inputs, but a YOLO export has one, the picture", inputs));
    char* name = nullptr;
    check(ort().SessionGetInputName(session_.get(), 0, allocator_, &name));
    input_name_ = take(name);
    check(ort().SessionGetOutputName(session_.get(), 0, allocator_, &name));
    output_name_ = take(name);
    OrtHandle type(ort().ReleaseTypeInfo);
    check(ort().SessionGetInputTypeInfo(session_.get(), 0, type.out()));
    const OrtTensorTypeAndShapeInfo* info = nullptr;
    check(ort().CastTypeInfoToTensorInfo(type.get(), &info));
    input_ = describe(info, "input");
  }

  std::string file_;
  OrtHandle<OrtEnv> environment_{ort().ReleaseEnv};
  OrtHandle<OrtSession> session_{ort().ReleaseSession};
  OrtHandle<OrtMemoryInfo> memory_{ort().ReleaseMemoryInfo};
  OrtHandle<OrtValue> result_{ort().ReleaseValue};
  OrtAllocator* allocator_ = nullptr;
  std::string input_name_, output_name_;
  Tensor input_;
};

bool has_onnx_runtime() { return true; }

OnnxSession::OnnxSession(const std::filesystem::path& file, int threads)
    : state_(std::make_unique<State>(file, threads)) {}

std::vector<std::int64_t> OnnxSession::input_shape() const { return state_->input_shape(); }

std::optional<std::string> OnnxSession::metadata(const char* key) const {
  return state_->metadata(key);
}

OnnxSession::Output OnnxSession::run(const cv::Mat1f& input,
                                     const std::vector<std::int64_t>& shape) {
  return state_->run(input, shape);
}

#else

class OnnxSession::State {};

bool has_onnx_runtime() { return false; }

OnnxSession::OnnxSession(const std::filesystem::path& file, int /*threads*/) {
  throw InputError(
      fmt::format("{}: this Parvis was built without ONNX Runtime, which runs networks; {}",
                  file.string(), kHowToGetOnnxRuntime));
}

// No session exists to call these on.
std::vector<std::int64_t> OnnxSession::input_shape() const { return {}; }
std::optional<std::string> OnnxSession::metadata(const char* /*key*/) const { return {}; }
OnnxSession::Output OnnxSession::run(const cv::Mat1f& /*input*/,
                                     const std::vector<std::int64_t>& /*shape*/) {
  return {};
}

#endif

OnnxSession::~OnnxSession() = default;

}  // namespace parvis
