//! Loading the system's libraries late. A brief command seldom calls one, and they would take much of its time.
//!
//! Each function below is a stub that jumps to the library's own, so the linker finds no use for the library and leaves it
//! out. A call to one that is not listed brings its library back, which costs only the time.

use std::arch::{global_asm, naked_asm};
use std::ffi::{CStr, c_void};
use std::io::{Write, stderr};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicPtr, Ordering};

const UNWINDER: &CStr = c"libgcc_s.so.1";
const MATHS: &CStr = c"libm.so.6";
const SOUND: &CStr = c"libasound.so.2";

struct Function {
    library: &'static CStr,
    /// It ends with a zero byte.
    name: &'static str,
}

macro_rules! stubs {
    ($($library:ident { $($name:ident)* })*) => {
        const FUNCTIONS: &[Function] = &[$($(Function { library: $library, name: concat!(stringify!($name), "\0") },)*)*];

        global_asm!(
            ".set .Lindex, 0",
            $($(
                concat!(".globl ", stringify!($name), "; .hidden ", stringify!($name)),
                concat!(stringify!($name), ": mov r11d, offset .Lindex; jmp {forward}"),
                ".set .Lindex, .Lindex + 1",
            )*)*
            forward = sym forward,
        );
    };
}

// None takes more than two floating-point arguments, which is as many as `forward` keeps.
stubs! {
    UNWINDER {
        _Unwind_Backtrace _Unwind_DeleteException _Unwind_GetDataRelBase _Unwind_GetIP _Unwind_GetIPInfo
        _Unwind_GetLanguageSpecificData _Unwind_GetRegionStart _Unwind_GetTextRelBase _Unwind_RaiseException
        _Unwind_Resume _Unwind_SetGR _Unwind_SetIP
    }
    MATHS {
        atanf cosf exp2f expf ldexpf log10f pow sincosf sinf tanf
    }
    SOUND {
        snd_config_update snd_config_update_free_global snd_lib_error_set_local snd_midi_event_decode
        snd_midi_event_encode snd_midi_event_free snd_midi_event_new snd_midi_event_no_status
        snd_midi_event_resize_buffer snd_output_buffer_open snd_output_close snd_output_putc snd_output_puts
        snd_output_vprintf snd_pcm_avail_delay snd_pcm_bytes_to_frames snd_pcm_close snd_pcm_format_physical_width
        snd_pcm_get_params snd_pcm_hw_params snd_pcm_hw_params_any snd_pcm_hw_params_can_resume snd_pcm_hw_params_copy
        snd_pcm_hw_params_current snd_pcm_hw_params_free snd_pcm_hw_params_get_buffer_size_max
        snd_pcm_hw_params_get_channels_max snd_pcm_hw_params_get_channels_min snd_pcm_hw_params_get_period_size
        snd_pcm_hw_params_get_period_size_max snd_pcm_hw_params_get_period_size_min snd_pcm_hw_params_get_rate_max
        snd_pcm_hw_params_get_rate_min snd_pcm_hw_params_malloc snd_pcm_hw_params_set_access
        snd_pcm_hw_params_set_buffer_size_near snd_pcm_hw_params_set_channels snd_pcm_hw_params_set_format
        snd_pcm_hw_params_set_period_size_near snd_pcm_hw_params_set_rate snd_pcm_hw_params_supports_audio_ts_type
        snd_pcm_hw_params_test_channels snd_pcm_hw_params_test_format snd_pcm_hw_params_test_rate snd_pcm_info
        snd_pcm_info_free snd_pcm_info_get_stream snd_pcm_info_malloc snd_pcm_open snd_pcm_pause
        snd_pcm_poll_descriptors snd_pcm_poll_descriptors_count snd_pcm_poll_descriptors_revents snd_pcm_prepare
        snd_pcm_resume snd_pcm_start snd_pcm_state snd_pcm_status snd_pcm_status_get_audio_htstamp
        snd_pcm_status_get_htstamp snd_pcm_status_get_state snd_pcm_status_get_trigger_htstamp
        snd_pcm_status_set_audio_htstamp_config snd_pcm_status_sizeof snd_pcm_sw_params snd_pcm_sw_params_current
        snd_pcm_sw_params_free snd_pcm_sw_params_malloc snd_pcm_sw_params_set_avail_min
        snd_pcm_sw_params_set_start_threshold snd_pcm_sw_params_set_tstamp_mode snd_pcm_sw_params_set_tstamp_type
        snd_pcm_writei snd_seq_alloc_named_queue snd_seq_client_id snd_seq_client_info_free
        snd_seq_client_info_get_client snd_seq_client_info_get_name snd_seq_client_info_malloc
        snd_seq_client_info_set_client snd_seq_close snd_seq_control_queue snd_seq_create_port
        snd_seq_create_simple_port snd_seq_delete_port snd_seq_drain_output snd_seq_event_input
        snd_seq_event_input_pending snd_seq_event_output_direct snd_seq_free_queue snd_seq_get_any_client_info
        snd_seq_get_any_port_info snd_seq_open snd_seq_poll_descriptors snd_seq_poll_descriptors_count
        snd_seq_port_info_free snd_seq_port_info_get_capability snd_seq_port_info_get_client
        snd_seq_port_info_get_name snd_seq_port_info_get_port snd_seq_port_info_get_type snd_seq_port_info_malloc
        snd_seq_port_info_set_capability snd_seq_port_info_set_client snd_seq_port_info_set_midi_channels
        snd_seq_port_info_set_name snd_seq_port_info_set_port snd_seq_port_info_set_timestamp_queue
        snd_seq_port_info_set_timestamp_real snd_seq_port_info_set_timestamping snd_seq_port_info_set_type
        snd_seq_port_info_sizeof snd_seq_port_subscribe_free snd_seq_port_subscribe_get_dest
        snd_seq_port_subscribe_get_sender snd_seq_port_subscribe_malloc snd_seq_port_subscribe_set_dest
        snd_seq_port_subscribe_set_sender snd_seq_port_subscribe_set_time_real snd_seq_port_subscribe_set_time_update
        snd_seq_port_subscribe_sizeof snd_seq_query_next_client snd_seq_query_next_port snd_seq_queue_tempo_free
        snd_seq_queue_tempo_malloc snd_seq_queue_tempo_set_ppq snd_seq_queue_tempo_set_tempo
        snd_seq_queue_tempo_sizeof snd_seq_set_client_name snd_seq_set_queue_tempo snd_seq_subscribe_port
        snd_seq_unsubscribe_port
    }
}

/// For each function; null until it is found.
static ADDRESSES: [AtomicPtr<c_void>; FUNCTIONS.len()] = [const { AtomicPtr::new(std::ptr::null_mut()) }; _];

/// Jumps to the function whose index is in `r11`, with the arguments and the stack as the caller left them.
#[unsafe(naked)]
unsafe extern "C" fn forward() {
    naked_asm!(
        "lea r10, [rip + {addresses}]; mov r10, [r10 + 8 * r11]",
        "test r10, r10; jnz 2f",
        // With the return address, seven registers leave the stack aligned.
        "push rax; push rdi; push rsi; push rdx; push rcx; push r8; push r9",
        "sub rsp, 16; movsd [rsp], xmm0; movsd [rsp + 8], xmm1",
        "mov rdi, r11; call {require}; mov r10, rax",
        "movsd xmm0, [rsp]; movsd xmm1, [rsp + 8]; add rsp, 16",
        "pop r9; pop r8; pop rcx; pop rdx; pop rsi; pop rdi; pop rax",
        "2: jmp r10",
        addresses = sym ADDRESSES,
        require = sym require,
    )
}

impl Function {
    fn find(&self) -> Option<NonNull<c_void>> {
        // SAFETY: both names end with a zero byte. The library is never closed, so its addresses stay good.
        unsafe {
            NonNull::new(libc::dlopen(self.library.as_ptr(), libc::RTLD_LAZY | libc::RTLD_GLOBAL))?;
            // Not from that library alone, so that `LD_PRELOAD` holds.
            NonNull::new(libc::dlsym(libc::RTLD_DEFAULT, self.name.as_ptr().cast()))
        }
    }
}

/// So that no real-time thread ever waits for the loader, and no performance ends for want of a library.
pub fn load_all() {
    let has_devices = cfg!(any(feature = "midi", feature = "audio"));
    for (index, function) in FUNCTIONS.iter().enumerate() {
        let is_unused = function.library == SOUND && !has_devices;
        // Only a panic needs it, and a system that was put together with `ldd` may lack it.
        let is_spared = function.library == UNWINDER && function.find().is_none();
        if !is_unused && !is_spared {
            require(index);
        }
    }
}

extern "C" fn require(index: usize) -> *mut c_void {
    let function = &FUNCTIONS[index];
    let Some(address) = function.find() else {
        // SAFETY: the loader's message, if it has one, is a C string that lasts until its next call.
        let reason = NonNull::new(unsafe { libc::dlerror() }).map(|text| unsafe { CStr::from_ptr(text.as_ptr()) });
        writeln!(
            stderr(),
            "octave: cannot load {}\nhelp: install that library",
            reason.unwrap_or(function.library).to_string_lossy()
        )
        .ok();
        // The status with which the system's loader refuses to start a program.
        std::process::exit(127);
    };
    ADDRESSES[index].store(address.as_ptr(), Ordering::Release);
    address.as_ptr()
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;

    #[test]
    fn every_function_is_in_its_library() {
        let missing: Vec<_> = FUNCTIONS.iter().filter(|own| own.find().is_none()).map(|own| own.name).collect();
        assert_eq!(missing, [""; 0]);
    }

    #[test]
    fn arguments_outlive_the_search_for_their_function() {
        unsafe extern "C" {
            fn pow(base: f64, power: f64) -> f64;
            fn ldexpf(value: f32, power: i32) -> f32;
            fn sincosf(angle: f32, sine: &mut f32, cosine: &mut f32);
        }
        // The first round finds each function, and the second knows it.
        for _ in 0..2 {
            let (mut sine, mut cosine) = (9.0, 9.0);
            let results = unsafe {
                sincosf(black_box(0.0), &mut sine, &mut cosine);
                (pow(black_box(2.0), black_box(10.0)), ldexpf(black_box(1.5), black_box(3)))
            };
            assert_eq!((results, sine, cosine), ((1024.0, 12.0), 0.0, 1.0));
        }
        let power = FUNCTIONS.iter().position(|own| own.name == "pow\0").unwrap();
        assert!(!ADDRESSES[power].load(Ordering::Acquire).is_null(), "the stub was passed by");
    }

    #[test]
    fn a_panic_unwinds_through_the_stubs() {
        let held = std::sync::Arc::new(());
        let share = held.clone();
        let caught = std::panic::catch_unwind(move || {
            let _share = share;
            std::panic::resume_unwind(Box::new(7));
        });
        assert_eq!((caught.unwrap_err().downcast_ref(), std::sync::Arc::strong_count(&held)), (Some(&7), 1));
    }
}
