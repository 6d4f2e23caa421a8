// leadscrew for C, C++, MATLAB and LabVIEW; docs/c.md is the manual.
// scripts/header writes this file from the Rust source.
//
// - Every function returns a status, and 0 is success. leadscrew_error_text explains any other.
// - Any thread may call any function at any time. No pointer may be null, and none is kept.
// - Text is UTF-8, and ends with a zero. `axes` are names with commas between them.
// - `unit` is one such as "um", "mm", "deg" or "counts", or "" for the one in the rig file. For
//   several axes it is one unit for all, or one for each with commas between them.
// - A function that gives text sets `needed` to its size, with the zero. If that is above `size`,
//   it fails as LEADSCREW_SHORT_BUFFER. It has changed nothing, so call it again.
// - What a function gives means nothing unless it has succeeded. A failed open gives the handle 0.

#ifndef LEADSCREW_H
#define LEADSCREW_H


// For importers that cannot find the standard headers.
#ifdef LEADSCREW_NO_STDINT
typedef int int32_t;
#else
#include <stdint.h>
#endif

// Success.
#define LEADSCREW_OK 0

// The job is not over yet, and goes on.
#define LEADSCREW_STILL_RUNNING 1

// The text does not fit. `needed` has its size.
#define LEADSCREW_SHORT_BUFFER 2

// A pointer is null.
#define LEADSCREW_NULL_POINTER 3

// The rig is not open, or has no such job.
#define LEADSCREW_BAD_HANDLE 4

// A text is not UTF-8.
#define LEADSCREW_BAD_UTF8 5

// A bug in leadscrew. Stop the rig, and close it.
#define LEADSCREW_INTERNAL 6

// A cause that only a newer server knows.
#define LEADSCREW_OTHER 7

// Bad input: an unknown name, a missing unit, a value that does not fit. Statuses from 100 to 199
// are refusals: nothing has moved.
#define LEADSCREW_INVALID 100

// This controller or model cannot do that.
#define LEADSCREW_UNSUPPORTED 101

// It can ruin something, and `force` was not given.
#define LEADSCREW_NEEDS_CONSENT 102

// The move would leave the soft limits, enter a keep-out zone or travel unretracted.
#define LEADSCREW_OUT_OF_BOUNDS 103

// The axis must be homed first, or its lost origin be restored.
#define LEADSCREW_UNREFERENCED 104

// A key switch, an interlock or a focus lock forbids it.
#define LEADSCREW_INTERLOCK 105

// Another client of the server has claimed the axis.
#define LEADSCREW_CLAIMED 106

// The port does not exist, or nothing listens there.
#define LEADSCREW_PORT_MISSING 200

// Another program has the port open.
#define LEADSCREW_PORT_BUSY 201

// This user may not open the port.
#define LEADSCREW_PORT_FORBIDDEN 202

// The port went away. It is reopened when it returns.
#define LEADSCREW_LINK_LOST 203

// The controller did not answer.
#define LEADSCREW_NO_REPLY 204

// The answer was cut or garbled.
#define LEADSCREW_BAD_REPLY 205

// A command that is unsafe to repeat may or may not have been carried out.
#define LEADSCREW_OUTCOME_UNKNOWN 206

// The controller refused the command, or did not take the value.
#define LEADSCREW_REJECTED 207

// The controller is occupied with something that excludes this.
#define LEADSCREW_BUSY 208

// The controller reports a fault of its own.
#define LEADSCREW_FAULT 209

// The controller lost power, and with it perhaps its position.
#define LEADSCREW_POWER_CYCLED 210

// The axis ran into a limit switch.
#define LEADSCREW_LIMIT_SWITCH 300

// The axis stopped making progress, and was told to stop.
#define LEADSCREW_STALL 301

// The axis is disabled.
#define LEADSCREW_DISABLED 302

// The work was stopped or cancelled.
#define LEADSCREW_STOPPED 303

// A newer move took the axis over.
#define LEADSCREW_REPLACED 304

// The axis came to rest outside its tolerance, or headed away from its target.
#define LEADSCREW_OFF_TARGET 305

// An operation other than a move did not finish in time.
#define LEADSCREW_TIMEOUT 306

// A file could not be read or written.
#define LEADSCREW_IO 400

// A focus lock leaves its axis alone.
#define LEADSCREW_LOCK_OFF 0

// It is on, and not yet in focus.
#define LEADSCREW_LOCK_SEARCHING 1

// It is on, and in focus.
#define LEADSCREW_LOCK_LOCKED 2

// It has lost the sample. It counts as on until it is switched off.
#define LEADSCREW_LOCK_LOST 3

// A sequence steps only on leadscrew_trigger_sequence.
#define LEADSCREW_TRIGGER_SOFTWARE 0

// It steps on each pulse at the controller's TTL input.
#define LEADSCREW_TRIGGER_TTL 1

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Gives the library's version, such as "0.1.0".
int32_t leadscrew_version(char *text, int32_t size, int32_t *needed);

// Opens an address such as "asi:COM3,baud=115200" or "sim:ms2000", a rig file, or a server such as
// "http://localhost:8750". Nothing moves. Handles are above 0, and none is given twice.
int32_t leadscrew_open(const char *source, int32_t *rig);

// Stops what the rig has started, waits until that is at rest, and closes its ports. Calls that
// other threads are making on it fail.
int32_t leadscrew_close(int32_t rig);

// Closes every rig of this process, as after a program was aborted with its handles.
int32_t leadscrew_close_all(void);

// Explains the latest failure with `status` of a function that was given `rig`, even if that has
// been closed since. `rig` is 0 for leadscrew_open, and for other functions that take none.
int32_t leadscrew_error_text(int32_t rig,
                             int32_t status,
                             char *text,
                             int32_t size,
                             int32_t *needed);

// Takes the oldest warning of any rig, or gives "" if there is none. The last 100 wait here.
int32_t leadscrew_next_warning(char *text, int32_t size, int32_t *needed);

// Counts the rig's "axes", "selectors", "shutters", "focus_locks", "instruments", "controllers",
// "settings" or named "positions", as `kind` says.
int32_t leadscrew_count(int32_t rig, const char *kind, int32_t *count);

// Gives the name of one of those. `index` counts from 0.
int32_t leadscrew_name(int32_t rig,
                       const char *kind,
                       int32_t index,
                       char *text,
                       int32_t size,
                       int32_t *needed);

// Reads where an axis is.
int32_t leadscrew_position(int32_t rig, const char *axis, const char *unit, double *position);

// Reads where `count` axes are.
int32_t leadscrew_positions(int32_t rig,
                            const char *axes,
                            const char *unit,
                            double *positions,
                            int32_t count);

// Reads whether an axis is in motion: 1 or 0. Only its job can say whether a move has arrived.
int32_t leadscrew_is_moving(int32_t rig, const char *axis, int32_t *moving);

// Gives the soft limits of an axis. Where it has none, they are infinite.
int32_t leadscrew_limits(int32_t rig,
                         const char *axis,
                         const char *unit,
                         double *low,
                         double *high);

// Moves an axis to a position, and waits. It succeeds only when the axis is at rest within
// tolerance of that, and gives the position that it reached.
int32_t leadscrew_move_to(int32_t rig,
                          const char *axis,
                          double value,
                          const char *unit,
                          double *reached);

// The same for a distance.
int32_t leadscrew_move_by(int32_t rig,
                          const char *axis,
                          double value,
                          const char *unit,
                          double *reached);

// Moves `count` axes to positions, and waits. The move is checked whole before any starts, and if
// one fails the others are stopped. `reached` has room for `count`.
int32_t leadscrew_move_axes_to(int32_t rig,
                               const char *axes,
                               const double *values,
                               int32_t count,
                               const char *unit,
                               double *reached);

// The same for distances.
int32_t leadscrew_move_axes_by(int32_t rig,
                               const char *axes,
                               const double *values,
                               int32_t count,
                               const char *unit,
                               double *reached);

// Checks a move of one axis, starts it, and gives a job for leadscrew_wait.
int32_t leadscrew_start_move_to(int32_t rig,
                                const char *axis,
                                double value,
                                const char *unit,
                                int32_t *job);

// The same for a distance.
int32_t leadscrew_start_move_by(int32_t rig,
                                const char *axis,
                                double value,
                                const char *unit,
                                int32_t *job);

// The same for the positions of `count` axes.
int32_t leadscrew_start_move_axes_to(int32_t rig,
                                     const char *axes,
                                     const double *values,
                                     int32_t count,
                                     const char *unit,
                                     int32_t *job);

// The same for their distances.
int32_t leadscrew_start_move_axes_by(int32_t rig,
                                     const char *axes,
                                     const double *values,
                                     int32_t count,
                                     const char *unit,
                                     int32_t *job);

// Starts running an axis at a signed speed, in `unit` per second. The job succeeds when it is
// cancelled or stopped, or reaches a soft limit or a zone.
int32_t leadscrew_start_jog(int32_t rig,
                            const char *axis,
                            double speed,
                            const char *unit,
                            int32_t *job);

// Homes axes, one after another, and waits.
int32_t leadscrew_home(int32_t rig, const char *axes);

// Starts that.
int32_t leadscrew_start_home(int32_t rig, const char *axes, int32_t *job);

// Stops everything, ahead of any queued work, and waits until it is at rest. That also ends
// exposures, sequences, runs and scans.
int32_t leadscrew_stop(int32_t rig);

// Stops some axes, and any run or scan. If `axes` has a mistake, it stops everything and fails.
int32_t leadscrew_stop_axes(int32_t rig, const char *axes);

// Declares where an axis is, by loading its controller's counter. Nothing moves. It is refused
// where it would shift limits or zones that are in force.
int32_t leadscrew_set_position(int32_t rig, const char *axis, double value, const char *unit);

// Trusts the position of an axis as it reads, after a power cycle.
int32_t leadscrew_accept_position(int32_t rig, const char *axis);

// Calls the present position of an axis `value`, from now on and in later programs. Limits and
// zones stay where they physically are.
int32_t leadscrew_set_offset(int32_t rig, const char *axis, double value, const char *unit);

// Waits until a job is over, and returns its status, as often as it is asked. After `timeout`
// seconds it returns LEADSCREW_STILL_RUNNING, and the job goes on. A timeout of 0 only looks, and a
// negative one never runs out. Jobs need no freeing.
int32_t leadscrew_wait(int32_t rig, int32_t job, double timeout);

// Tells a job to end, and returns at once. Wait for it to know that its axes are at rest.
int32_t leadscrew_cancel(int32_t rig, int32_t job);

// Makes one of the server's calls, such as "status" or "sweep", on any rig, and waits. `params` is
// a JSON object, or "" for none. leadscrew_reply gives the job's reply.
int32_t leadscrew_call(int32_t rig, const char *name, const char *params, int32_t *job);

// The same, but it does not wait for a call that can be cancelled.
int32_t leadscrew_start_call(int32_t rig, const char *name, const char *params, int32_t *job);

// Gives the reply of a job that has succeeded, as JSON, or else returns the job's status. `path` is
// "" for all of it, or a JSON Pointer such as "/x/unit". A string comes without its quotes.
int32_t leadscrew_reply(int32_t rig,
                        int32_t job,
                        const char *path,
                        char *text,
                        int32_t size,
                        int32_t *needed);

// Gives a number in a reply, such as "/x/position" in that of a move. True is 1, false is 0, null
// is NaN, and a list gives its length.
int32_t leadscrew_reply_number(int32_t rig, int32_t job, const char *path, double *value);

// Reads the slot of a wheel, a turret or a flipper. Slots count from 1, and 0 is between slots.
int32_t leadscrew_slot(int32_t rig, const char *selector, int32_t *slot);

// Gives the slot that has a label in the rig file.
int32_t leadscrew_find_slot(int32_t rig, const char *selector, const char *label, int32_t *slot);

// Goes to a slot, and waits until the controller confirms it.
int32_t leadscrew_select(int32_t rig, const char *selector, int32_t slot);

// Starts that.
int32_t leadscrew_start_select(int32_t rig, const char *selector, int32_t slot, int32_t *job);

// Reads whether a shutter is open: 1 or 0.
int32_t leadscrew_is_open(int32_t rig, const char *shutter, int32_t *is_open);

// Opens a shutter, or with 0 closes it, and waits until the controller confirms that.
int32_t leadscrew_set_open(int32_t rig, const char *shutter, int32_t is_open);

// Opens a shutter for a time, and waits until it has closed.
int32_t leadscrew_expose(int32_t rig, const char *shutter, double seconds);

// Puts out every laser and closes every shutter, ahead of any queued work. It ends exposures, runs
// and scans, and other motion goes on.
int32_t leadscrew_lights_off(int32_t rig);

// Reads the focus lock of an axis, as one of LEADSCREW_LOCK_OFF and the like.
int32_t leadscrew_lock_state(int32_t rig, const char *axis, int32_t *state);

// Switches that lock on, and waits until it holds. If it does not, it is switched off again.
int32_t leadscrew_lock(int32_t rig, const char *axis);

// Switches it off. The axis stays where it is.
int32_t leadscrew_unlock(int32_t rig, const char *axis);

// Reads a setting such as "x.speed", or an instrument's such as "pump.power", as text that
// leadscrew_set takes: "2000 um/s". Where several controllers have it, put one first: "stage.led".
int32_t leadscrew_get(int32_t rig, const char *name, char *text, int32_t size, int32_t *needed);

// Reads a setting as a number in `unit`: any of its kind, such as "mm/s" or "mW", or "" if it has
// none. A switch is 1 or 0.
int32_t leadscrew_get_number(int32_t rig, const char *name, const char *unit, double *value);

// Writes a setting, such as "2mm/s" or "on", and fails unless it reads back. `force` is 0, or 1 to
// consent to something that can ruin settings or equipment.
int32_t leadscrew_set(int32_t rig, const char *name, const char *value, int32_t force);

// The same for a number in `unit`.
int32_t leadscrew_set_number(int32_t rig,
                             const char *name,
                             double value,
                             const char *unit,
                             int32_t force);

// Checks points, and loads them into the controller of `axes`. `values` has `count` numbers: one
// for each axis of the first point, then those of the second, and so on.
int32_t leadscrew_load_sequence(int32_t rig,
                                const char *axes,
                                const double *values,
                                int32_t count,
                                const char *unit);

// Arms the sequence that the controller of `axes` holds. Each trigger then starts the move to the
// next point, from the first on, and after the last it starts over.
int32_t leadscrew_arm_sequence(int32_t rig, const char *axes, int32_t trigger);

// Gives that sequence a trigger, and does not wait for the move.
int32_t leadscrew_trigger_sequence(int32_t rig, const char *axes);

// Reads which point the next trigger goes to, counting from 0.
int32_t leadscrew_sequence_pointer(int32_t rig, const char *axes, int32_t *index);

// Makes it stop obeying triggers.
int32_t leadscrew_disarm_sequence(int32_t rig, const char *axes);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* LEADSCREW_H */
