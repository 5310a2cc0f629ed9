<template>
  <div class="form">
    <div v-for="f in fields" :key="f.id" :class="['field', f.kind, { wrong: f.mistake }]">
      <label :for="f.id">{{ f.label }}</label>
      <select v-if="f.kind == 'choice'" v-bind="tied(f)" :value="f.value"
              @change="enter([f.id, $event.target.value])">
        <option v-for="c in f.choices" :key="c[0]" :value="c[0]">{{ c[1] }}</option>
      </select>
      <input v-else-if="f.kind == 'switch'" type="checkbox" v-bind="tied(f)" :checked="f.value"
             @change="enter([f.id, $event.target.checked])">
      <input v-else-if="f.kind.startsWith('file')" type="file" v-bind="tied(f)"
             :multiple="f.kind == 'files'" @click="$event.target.value = ''" @change="upload(f, $event.target)">
      <input v-else type="text" v-bind="tied(f)" autocomplete="off" spellcheck="false" maxlength="2000"
             :value="f.id in typing ? typing[f.id] : f.value"
             @input="type(f, $event.target.value)" @change="send(f)">
      <div :id="f.id + '-about'" class="about">
        <small v-if="f.kind.startsWith('file') && f.value" class="held">Holding {{ f.value }}
          <button type="button" class="plain" :aria-label="'Clear ' + f.label"
                  @click="clear(f)">Clear</button></small>
        <p v-if="f.mistake" class="mistake" role="alert">{{ f.mistake }}</p>
        <small v-if="f.hint">{{ f.hint }}</small>
      </div>
    </div>
  </div>
</template>

<script>
// A field shows what is typed until the server has the same, so a slow answer never undoes a key.
module.exports = {
  data() { return { typing: {}, timers: {} }; },
  watch: {
    fields(all) {
      all.filter(f => this.typing[f.id] === f.value).forEach(f => this.$delete(this.typing, f.id));
    },
  },
  methods: {
    tied(f) { return { id: f.id, "aria-describedby": f.id + "-about", "aria-invalid": String(!!f.mistake) }; },
    type(f, text) {
      this.$set(this.typing, f.id, text);
      clearTimeout(this.timers[f.id]);
      this.timers[f.id] = setTimeout(() => this.send(f), 300);
    },
    send(f) {
      clearTimeout(this.timers[f.id]);
      if (f.id in this.typing) this.enter([f.id, this.typing[f.id]]);
    },
    clear(f) {
      const input = document.getElementById(f.id);
      input.value = "";
      input.focus();
      this.enter([f.id, []]);
    },
    async upload(f, input) {
      const files = [...input.files];
      const fits = files.reduce((sum, file) => sum + file.size, 0) <= this.most_bytes;
      const read = file => new Promise(done => {
        const reader = new FileReader();
        reader.onloadend = () => done((reader.result || "").split("base64,")[1] || "");
        reader.readAsDataURL(file);
      });
      const sent = files.map(async file => ({ name: file.name, data: fits ? await read(file) : null }));
      if (files.length) this.enter([f.id, await Promise.all(sent)]);
    },
  },
};
</script>
