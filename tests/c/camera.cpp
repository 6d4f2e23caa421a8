// A camera for the real core, which tells the test of each exposure.

#include "DeviceBase.h"
#include "ModuleInterface.h"

extern "C" {
MODULE_API void (*onExposure)() = nullptr;
}

class Camera : public CLegacyCameraBase<Camera> {
  public:
    int SnapImage() override {
        onExposure();
        return DEVICE_OK;
    }

    int Initialize() override { return CreateIntegerProperty(MM::g_Keyword_Binning, 1, false); }
    int Shutdown() override { return DEVICE_OK; }
    void GetName(char* name) const override { CDeviceUtils::CopyLimitedString(name, "Camera"); }
    const unsigned char* GetImageBuffer() override { return pixels_; }
    long GetImageBufferSize() const override { return sizeof pixels_; }
    unsigned GetImageWidth() const override { return 256; }
    unsigned GetImageHeight() const override { return 256; }
    unsigned GetImageBytesPerPixel() const override { return 1; }
    unsigned GetBitDepth() const override { return 8; }
    int GetBinning() const override { return 1; }
    int SetBinning(int) override { return DEVICE_OK; }
    double GetExposure() const override { return 1; }
    void SetExposure(double) override {}
    int SetROI(unsigned, unsigned, unsigned, unsigned) override { return DEVICE_OK; }
    int ClearROI() override { return DEVICE_OK; }

    int GetROI(unsigned& x, unsigned& y, unsigned& width, unsigned& height) override {
        x = y = 0;
        width = height = 256;
        return DEVICE_OK;
    }

    int IsExposureSequenceable(bool& is) const override {
        is = false;
        return DEVICE_OK;
    }

  private:
    unsigned char pixels_[256 * 256] = {};
};

MODULE_API void InitializeModuleData() { RegisterDevice("Camera", MM::CameraDevice, ""); }
MODULE_API MM::Device* CreateDevice(const char*) { return new Camera(); }
MODULE_API void DeleteDevice(MM::Device* device) { delete device; }
